import { relative } from 'node:path'
import type { Statement } from '../../../middleware/testing/database/iam.ts'
import type { QueueSpec } from '../cloud/queues.ts'
import type { Deployment } from '../gateway/deployment.ts'
import { consumersOf } from '../own-routes/queues.ts'
import { targetOf } from '../own-routes/schedules.ts'
import type { Message } from '../queues/message-store.ts'
import { deliveriesOf, originalIdOf, summaryOf } from './invocations.ts'
import type { HandlerView, MessageView, QueueView, ScheduleView } from './model.ts'
import { redactMessage } from './redaction.ts'

const MAX_MESSAGES = 25

function messageView(message: Message, { broker, stack, history }: Deployment): MessageView {
  const { id, sentAt, visibleAt, receives, source } = message
  const last = deliveriesOf(originalIdOf(message), history).at(-1)
  return {
    id,
    state: broker.stateOf(message),
    sentAt,
    visibleAt,
    receives: receives + (source?.receives ?? 0),
    isDeadLetter: source !== undefined,
    body: redactMessage(message, stack),
    lastDelivery: last && summaryOf(last),
  }
}

export function queueViews(deployment: Deployment): QueueView[] {
  const { stack, broker } = deployment
  const titleOf = (queue: QueueSpec): string => consumersOf(queue, deployment).join(', ') || queue.label
  return stack.queues.map((queue) => ({
    name: queue.name,
    label: queue.label,
    consumers: consumersOf(queue, deployment),
    deadLettersOf: stack.queues.filter(({ deadLetter }) => deadLetter?.queue === queue.name).map(titleOf),
    maxReceiveCount: queue.deadLetter?.maxReceiveCount,
    counts: broker.counts(queue.name),
    messages: broker
      .messages(queue.name)
      .slice(0, MAX_MESSAGES)
      .map((message) => messageView(message, deployment)),
  }))
}

export function scheduleViews(deployment: Deployment): ScheduleView[] {
  return deployment.stack.schedules.map((schedule) => ({
    name: schedule.name,
    target: targetOf(schedule, deployment),
    expression: schedule.timezone === 'UTC' ? schedule.expression : `${schedule.expression} ${schedule.timezone}`,
    dueAt: deployment.scheduler.dueAt(schedule),
  }))
}

function statementView({
  Effect,
  Action,
  NotAction,
  Resource,
  NotResource,
  Condition,
}: Statement): HandlerView['policy'][0] {
  const list = (listed: unknown, excepted: unknown): string[] =>
    [listed ?? excepted ?? []]
      .flat()
      .map((one) => `${listed ? '' : 'not '}${typeof one === 'string' ? one : JSON.stringify(one)}`)
  // The partition, region and account are the same made-up ones everywhere.
  const resources = list(Resource, NotResource).map((arn) => arn.replace(/arn:aws:[\w-]+:us-east-1:0{12}:/, ''))
  return { effect: Effect, actions: list(Action, NotAction), resources, condition: Condition }
}

export function handlerViews({ stack }: Deployment): HandlerView[] {
  return stack.functions.map(({ name, metadata, timeoutSeconds, memoryMb, policy }) => {
    const own = <T extends { functionName?: string }>(all: T[]): T[] =>
      all.filter(({ functionName }) => functionName === name)
    const labelOf = (queue: string): string | undefined => stack.queues.find((spec) => spec.name === queue)?.label
    return {
      name: metadata.name,
      source: relative(metadata.cwd, metadata.source),
      triggers: [
        ...own(stack.routes).map(({ key }) => key),
        ...own(stack.mappings).map(({ queue }) => `QUEUE ${labelOf(queue)}`),
        ...own(stack.schedules).map(({ expression }) => `SCHEDULE ${expression}`),
      ],
      isOpen: own(stack.routes).some(({ jwt }) => !jwt),
      timeoutSeconds,
      memoryMb,
      middlewares: metadata.middlewares,
      policy: policy.map(statementView),
    }
  })
}
