import { isQueueArn, queueNameOf } from './queues.ts'
import { functionNameOf, ofType, type Resource } from './resources.ts'

/** One target of an EventBridge rule with a schedule, or of an EventBridge Scheduler schedule. */
export interface ScheduleSpec {
  /** The name of the rule or schedule. A rule with several targets has a `ScheduleSpec` for each. */
  name: string
  service: 'events' | 'scheduler'
  /** `rate(…)`, `cron(…)` or `at(…)`. */
  expression: string
  timezone: string
  enabled: boolean
  /** Exactly one of `functionName` and `queue` is set. */
  functionName?: string
  queue?: string
  messageGroupId?: string
  /** The JSON text that replaces the default event. */
  input?: string
}

interface Target {
  Arn: string
  Input?: string
  SqsParameters?: { MessageGroupId?: string }
}

interface ScheduleProperties {
  ScheduleExpression?: string
  ScheduleExpressionTimezone?: string
  State?: string
  Target?: Target
  Targets?: Target[]
}

export function schedulesOf(resources: readonly Resource[]): ScheduleSpec[] {
  const kinds = [
    ['events', 'Events::Rule'],
    ['scheduler', 'Scheduler::Schedule'],
  ] as const
  return kinds.flatMap(([service, type]) =>
    ofType<ScheduleProperties>(resources, type).flatMap(({ name, properties }) => {
      const { ScheduleExpression: expression, ScheduleExpressionTimezone: timezone = 'UTC', State } = properties
      if (!expression) return []
      return [properties.Targets ?? properties.Target ?? []].flat().map(({ Arn, Input, SqsParameters }) => ({
        name,
        service,
        expression,
        timezone,
        enabled: State !== 'DISABLED',
        ...(isQueueArn(Arn) ? { queue: queueNameOf(Arn) } : { functionName: functionNameOf(resources, Arn) }),
        messageGroupId: SqsParameters?.MessageGroupId,
        input: Input,
      }))
    }),
  )
}
