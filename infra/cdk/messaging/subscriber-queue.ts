import { Duration, RemovalPolicy } from 'aws-cdk-lib'
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda'
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources'
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs'
import { Construct } from 'constructs'
import type { SubscriptionDescription } from '../../../middleware/core/description.ts'

interface SubscriberQueueProps {
  queueName: string
  subscription: SubscriptionDescription
  consumer: LambdaFunction
}

const LONGEST_LAMBDA_TIMEOUT_SECONDS = 900

/**
 * AWS advises six times the function's timeout, so that a throttled batch can be retried before it is visible again.
 * That would delay a killed job by up to 90 minutes, so a worker gets its timeout and a margin.
 */
function visibilityTimeout({ subscription, consumer: { timeout } }: SubscriberQueueProps): Duration {
  const seconds = timeout && !timeout.isUnresolved() ? timeout.toSeconds() : LONGEST_LAMBDA_TIMEOUT_SECONDS
  return Duration.seconds(subscription.channel.kind === 'job' ? seconds + 30 : seconds * 6)
}

/** The queue and the dead-letter queue of one subscriber or worker, connected to its function. */
export class SubscriberQueue extends Construct {
  readonly queue: Queue
  readonly deadLetterQueue: Queue

  constructor(scope: Construct, id: string, props: SubscriberQueueProps) {
    super(scope, id)
    const { queueName, subscription, consumer } = props
    const { maxReceiveCount, batchSize, maxConcurrency } = subscription
    const common = {
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
      // Removing or renaming a subscriber must not delete the messages that wait for it.
      removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
    }
    this.deadLetterQueue = new Queue(this, 'DeadLetters', {
      ...common,
      queueName: `${queueName}-dlq`,
      retentionPeriod: Duration.days(14),
    })
    this.queue = new Queue(this, 'Messages', {
      ...common,
      queueName,
      // A dead letter keeps its original timestamp, so this leaves it at least a week in the dead-letter queue.
      retentionPeriod: Duration.days(7),
      visibilityTimeout: visibilityTimeout(props),
      deadLetterQueue: { queue: this.deadLetterQueue, maxReceiveCount },
    })
    consumer.addEventSource(
      new SqsEventSource(this.queue, { batchSize, maxConcurrency, reportBatchItemFailures: true }),
    )
  }
}
