import { Duration, Stack } from 'aws-cdk-lib'
import type { IHttpApi } from 'aws-cdk-lib/aws-apigatewayv2'
import {
  Alarm,
  type AlarmProps,
  type IMetric,
  MathExpression,
  Metric,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch'
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions'
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam'
import { FilterPattern, type IFilterPattern, type ILogGroup, MetricFilter } from 'aws-cdk-lib/aws-logs'
import { Topic } from 'aws-cdk-lib/aws-sns'
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions'
import type { Construct } from 'constructs'
import { MESSAGING_METRICS } from '../../middleware/messaging/metrics.ts'
import { METRICS } from '../../middleware/timing/measures.ts'
import type { HandlerFunction } from './handler-function.ts'
import type { SubscriberQueue } from './messaging/subscriber-queue.ts'

/**
 * Also `gateway` if there is an API, `deadLetters` if there is a subscriber or worker, and `pendingEvents` if there is a
 * relay. An alarm watches up to ten functions or queues, so a larger service has `errors2`, `deadLetters2` and so on.
 */
export type Alarms = Record<'bug' | 'outage' | 'errors' | 'throttles', Alarm> & Record<string, Alarm>

interface Watched {
  namespace: string
  service: string
  handlers: readonly HandlerFunction[]
  logGroups: readonly ILogGroup[]
  api?: IHttpApi
  queues: readonly SubscriberQueue[]
}

type Condition = Pick<AlarmProps, 'evaluationPeriods' | 'datapointsToAlarm' | 'treatMissingData'> & {
  threshold?: number
}

const METRICS_IN_AN_ALARM = 10
const IMMEDIATELY = { evaluationPeriods: 1 }
/** Clients retry a single 503 or throttle, so these alarms need failures in three of five minutes. */
const IF_SUSTAINED = { evaluationPeriods: 5, datapointsToAlarm: 3 }
/** The relay publishes the age on every run, so no data means that the relay is not running or cannot read the outbox. */
const PENDING_TOO_LONG = { threshold: 300, evaluationPeriods: 5, treatMissingData: TreatMissingData.BREACHING }

/** Splits what an alarm watches into groups that fit, each with the suffix of its alarm's name. */
function inGroups<T>(items: readonly T[]): [suffix: string, group: T[]][] {
  const groups = Map.groupBy(items, (_, at) => Math.floor(at / METRICS_IN_AN_ALARM))
  return [...groups].map(([index, group]) => [index === 0 ? '' : String(index + 1), group])
}

function sumOf(label: string, metrics: readonly IMetric[]): MathExpression {
  const usingMetrics = Object.fromEntries(metrics.map((metric, at) => [`f${at}`, metric]))
  const expression = `SUM([${Object.keys(usingMetrics)}])`
  return new MathExpression({ expression, usingMetrics, label, period: Duration.minutes(1) })
}

/** Creates alarms for the errors that handlers report, and for failures outside the handlers' code. */
export function addAlarms(scope: Construct, { namespace, service, handlers, logGroups, api, queues }: Watched): Alarms {
  const perMinute = { statistic: 'Sum', period: Duration.minutes(1) }
  const alarm = (id: string, metric: IMetric, when: Condition, alarmDescription: string): Alarm =>
    new Alarm(scope, id, {
      metric,
      alarmDescription,
      threshold: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...when,
    })

  // These metrics come from the metric records in the log, so they do not depend on a record's namespace or dimensions.
  function fromLogs(metricName: string, filterPattern: IFilterPattern, metricValue?: string): Metric {
    const filter = { filterPattern, metricNamespace: `${namespace}/${service}`, metricName, metricValue }
    for (const [index, logGroup] of logGroups.entries()) {
      new MetricFilter(scope, `${metricName}In${index}`, { logGroup, ...filter })
    }
    return new Metric({ namespace: filter.metricNamespace, metricName, ...perMinute })
  }
  const reported = (metricName: string): Metric =>
    fromLogs(metricName, FilterPattern.numberValue(`$.${metricName}`, '>', 0))
  const lasting = 'in three of the last five minutes'
  const alarms: Record<string, Alarm> = {
    bug: alarm(
      'Bug',
      reported(METRICS.fault),
      IMMEDIATELY,
      `${service} answered 500. That is a bug: run the saved query "errors".`,
    ),
    outage: alarm(
      'Outage',
      reported(METRICS.outage),
      IF_SUSTAINED,
      `${service} has answered 503 ${lasting}. A dependency is down or throttling.`,
    ),
  }
  if (api) {
    const metric = new Metric({
      namespace: 'AWS/ApiGateway',
      metricName: '5xx',
      dimensionsMap: { ApiId: api.apiId },
      ...perMinute,
    })
    alarms.gateway = alarm(
      'Gateway',
      metric,
      IF_SUSTAINED,
      `The gateway of ${service} has answered 5xx ${lasting}. Its access log says why.`,
    )
  }

  for (const [suffix, group] of inGroups(handlers)) {
    const sum = (metricName: string): MathExpression =>
      sumOf(
        metricName,
        group.map((one) => one.function.metric(metricName, perMinute)),
      )
    alarms[`errors${suffix}`] = alarm(
      `Errors${suffix}`,
      sum('Errors'),
      IMMEDIATELY,
      `A function of ${service} crashed, timed out or threw to Lambda.`,
    )
    alarms[`throttles${suffix}`] = alarm(
      `Throttles${suffix}`,
      sum('Throttles'),
      IF_SUSTAINED,
      `Lambda has throttled ${service} ${lasting}. It needs more concurrency.`,
    )
  }

  for (const [suffix, group] of inGroups(queues)) {
    const waiting = group.map(({ deadLetterQueue }) => deadLetterQueue.metricApproximateNumberOfMessagesVisible())
    alarms[`deadLetters${suffix}`] = alarm(
      `DeadLetters${suffix}`,
      sumOf('Dead letters', waiting),
      IMMEDIATELY,
      `A message of ${service} has run out of attempts. Fix the cause, then redrive its dead-letter queue.`,
    )
  }
  if (handlers.some(({ description }) => description.middlewares.some(({ messaging }) => messaging?.relays))) {
    const metricName = MESSAGING_METRICS.oldestPending
    const age = fromLogs(metricName, FilterPattern.numberValue(`$.${metricName}`, '>=', 0), `$.${metricName}`)
    alarms.pendingEvents = alarm(
      'PendingEvents',
      age.with({ statistic: 'Maximum' }),
      PENDING_TOO_LONG,
      `An event of ${service} has been pending for over five minutes, or the relay is not running. See the relay's log.`,
    )
  }
  return alarms as Alarms
}

/** Sends the alarms to an email address. */
export function notify(scope: Construct, alarms: Alarms, address: string): void {
  const topic = new Topic(scope, 'Alarms', { enforceSSL: true })
  topic.addSubscription(new EmailSubscription(address))
  // `enforceSSL` replaces the topic's default policy, which is what let CloudWatch publish.
  topic.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
      actions: ['sns:Publish'],
      resources: [topic.topicArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  )
  for (const alarm of Object.values(alarms)) alarm.addAlarmAction(new SnsAction(topic))
}
