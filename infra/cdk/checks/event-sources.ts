// Finds event sources that cannot work with a consumer, or that make Lambda drop records which never ran.
import type { HandlerDescription } from '../../../middleware/core/description.ts'
import type { AppResources, Resource } from './app-resources.ts'
import type { FunctionProperties } from './function-settings.ts'
import type { Finding } from './report.ts'

/** A number here may also be a reference that only the deployment resolves. A comparison with one is false. */
interface Mapping {
  FunctionName: unknown
  EventSourceArn?: unknown
  Enabled?: boolean
  FunctionResponseTypes?: string[]
  BatchSize?: number
  BisectBatchOnFunctionError?: boolean
  DestinationConfig?: { OnFailure?: unknown }
  MaximumBatchingWindowInSeconds?: number
  MaximumRecordAgeInSeconds?: number
  MaximumRetryAttempts?: number
  ScalingConfig?: { MaximumConcurrency?: number }
  StartingPosition?: string
  TumblingWindowInSeconds?: number
}

interface Queue {
  VisibilityTimeout?: number
  RedrivePolicy?: { deadLetterTargetArn: unknown; maxReceiveCount: number }
}

/** The sources whose events `consumer()` refuses, by a property that only their mappings have. */
const UNSUPPORTED = {
  Topics: 'Kafka',
  SelfManagedEventSource: 'Kafka',
  Queues: 'Amazon MQ',
  DocumentDBEventSourceConfig: 'DocumentDB',
}

/** Lambda starts reading a queue with this many concurrent invocations. */
const INITIAL_POLLERS = 5

function* streamFindings(mapping: Mapping): Generator<Finding> {
  const { MaximumRetryAttempts = -1, MaximumRecordAgeInSeconds = -1 } = mapping
  const [limitsRetries, limitsAge] = [MaximumRetryAttempts !== -1, MaximumRecordAgeInSeconds !== -1]
  if (mapping.StartingPosition === 'LATEST') {
    const risk = 'from LATEST, which skips the records that are written while the event source is created or updated.'
    yield ['starting-position', `${risk} Use StartingPosition.TRIM_HORIZON.`]
  }
  if (!limitsRetries && !limitsAge) {
    const risk = 'without a retry limit. One bad record blocks its shard, and the records behind it can expire unread.'
    yield ['retry-limit', `${risk} Set retryAttempts, bisectBatchOnError and an S3 onFailure destination.`]
    return
  }
  if (!mapping.BisectBatchOnFunctionError && mapping.BatchSize !== 1) {
    const risk =
      'without bisectBatchOnError. When Lambda gives up on a bad record, it discards the rest of the batch too.'
    yield ['bisect', `${risk} Set bisectBatchOnError: true.`]
  }
  if (!mapping.DestinationConfig?.OnFailure) {
    const risk = 'without an onFailure destination, so the records that Lambda gives up on leave no trace.'
    yield [
      'failure-destination',
      `${risk} Use an S3OnFailureDestination, the only kind that keeps the payload. Upgrade aws-cdk-lib if it refuses one.`,
    ]
  }
  if (limitsAge) {
    const risk = 'with maxRecordAge. After a backlog or an outage, Lambda discards older records without running them.'
    yield ['record-age', `${risk} Limit retries with retryAttempts instead.`]
  }
}

function* queueFindings(mapping: Resource<Mapping>, lambda: FunctionProperties, app: AppResources): Generator<Finding> {
  const { EventSourceArn, ScalingConfig, MaximumBatchingWindowInSeconds = 0 } = mapping.properties
  const { ReservedConcurrentExecutions: reserved = Number.POSITIVE_INFINITY, Timeout = 3 } = lambda
  if (reserved < (ScalingConfig?.MaximumConcurrency ?? INITIAL_POLLERS)) {
    const risk = `with more concurrency than the ${reserved} that the function reserves. A throttled message counts as received, and can reach the dead-letter queue without running.`
    yield ['queue', `${risk} Set the event source's maxConcurrency, and reserve at least that much.`]
  }

  const queue = app.referredTo<Queue>('SQS::Queue', EventSourceArn, mapping.construct)
  if (!queue) return
  const { VisibilityTimeout = 30, RedrivePolicy } = queue.properties
  if (VisibilityTimeout < Timeout + MaximumBatchingWindowInSeconds) {
    const risk = `from a queue whose visibilityTimeout, ${VisibilityTimeout} s, can end while the function is still running. Lambda refuses such a source, or delivers messages twice.`
    yield ['queue', `${risk} Raise it to ${6 * Timeout + MaximumBatchingWindowInSeconds} s.`]
  }
  if (RedrivePolicy?.maxReceiveCount === 1) {
    const risk = 'from a queue whose maxReceiveCount is 1, so a message that was received but never ran is not retried.'
    yield ['queue', `${risk} Raise it to 5 or more.`]
  }
  const isDeadLetterQueue = app
    .all<Queue>('SQS::Queue')
    .some((other) => app.referredTo('SQS::Queue', other.properties.RedrivePolicy, other.construct) === queue)
  if (!RedrivePolicy && !isDeadLetterQueue) {
    const risk = 'from a queue without a dead-letter queue, so a message that keeps failing is deleted when it expires.'
    yield ['failure-destination', `${risk} Set deadLetterQueue on the queue. The function's own does not apply to SQS.`]
  }
}

function* mappingFindings(
  mapping: Resource<Mapping>,
  lambda: FunctionProperties,
  app: AppResources,
): Generator<Finding> {
  const { Enabled, FunctionResponseTypes, StartingPosition, TumblingWindowInSeconds = 0 } = mapping.properties
  // A stack with a disabled event source works as long as the source stays disabled.
  const fatal = Enabled === false ? 'event-source' : 'error'
  const unsupported = Object.entries(UNSUPPORTED).find(([property]) => Reflect.get(mapping.properties, property))?.[1]
  if (unsupported) {
    const risk = `from ${unsupported}, whose events consumer() cannot read, so every batch would fail.`
    yield [fatal, `${risk} Use a plain middy() handler in a function of your own.`]
    return
  }
  if (TumblingWindowInSeconds > 0) {
    const risk = 'with a tumbling window. consumer() returns no window state, so every batch would fail.'
    yield [fatal, `${risk} Remove tumblingWindow.`]
  }
  if (![FunctionResponseTypes].flat().includes('ReportBatchItemFailures')) {
    const risk = 'without ReportBatchItemFailures, so Lambda would treat failed records as processed.'
    yield ['error', `${risk} Give the event source { reportBatchItemFailures: true }.`]
  }
  yield* StartingPosition ? streamFindings(mapping.properties) : queueFindings(mapping, lambda, app)
}

/** SNS, S3 and EventBridge invoke asynchronously. Schedules are left out, because the next run follows anyway. */
function* asynchronousFindings(
  name: string,
  lambda: Resource<FunctionProperties>,
  app: AppResources,
): Generator<Finding> {
  const isTarget = app.matcherFor(lambda)
  const hasDestination = app
    .all<Mapping>('Lambda::EventInvokeConfig')
    .some(({ properties }) => isTarget(properties.FunctionName) && properties.DestinationConfig?.OnFailure)
  if (hasDestination || lambda.properties.DeadLetterConfig) return
  const permitted = app
    .all<{ FunctionName: unknown; Principal: unknown }>('Lambda::Permission')
    .some(({ properties }) => isTarget(properties.FunctionName) && /^(sns|s3)\./.test(String(properties.Principal)))
  const ruled = app
    .all<{ EventPattern?: unknown; Targets?: unknown }>('Events::Rule')
    .some(({ properties }) => properties.EventPattern && isTarget(properties.Targets))
  if (!permitted && !ruled) return
  const risk = `${name} is invoked by SNS, S3 or EventBridge, and Lambda discards such an event when its retries run out.`
  yield ['failure-destination', `${risk} Give the function an onFailure destination, under lambda in its overrides.`]
}

export function* eventSourceFindings(
  { name = '', route }: HandlerDescription,
  lambda: Resource<FunctionProperties>,
  app: AppResources,
): Generator<Finding> {
  const isTarget = app.matcherFor(lambda)
  for (const mapping of app.all<Mapping>('Lambda::EventSourceMapping')) {
    if (!isTarget(mapping.properties.FunctionName)) continue
    const findings: Iterable<Finding> = route
      ? [['event-source', 'although it is an endpoint(), which does not report failed records. Use a consumer().']]
      : mappingFindings(mapping, lambda.properties, app)
    for (const [kind, message] of findings) yield [kind, `${mapping.construct.node.path} feeds ${name} ${message}`]
  }
  if (!route) yield* asynchronousFindings(name, lambda, app)
}
