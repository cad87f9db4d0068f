import type { SQSRecord } from 'aws-lambda'
import { step } from '../../core/current.ts'
import { awsClient } from '../aws/client.ts'
import { jsonTransport } from '../aws/json-transport.ts'
import type { Queues } from '../queues.ts'
import { queueUrl, readSubscribers } from './deployment.ts'

interface BatchOutput {
  Successful?: { Id: string }[]
  Failed?: { Id: string; Code: string; Message?: string }[]
}

/** A batch can fail in part with status 200. A message counts as sent only if the reply lists it as successful. */
function errorOf(id: string, { Successful = [], Failed = [] }: BatchOutput): Error | undefined {
  if (Successful.some(({ Id }) => Id === id)) return undefined
  const { Code = 'NotConfirmed', Message = 'SQS did not accept the message.' } =
    Failed.find(({ Id }) => Id === id) ?? {}
  return Object.assign(new Error(Message), { name: Code })
}

/** The queues that the construct has created for this service. */
export function sqsQueues(): Queues {
  const client = awsClient(jsonTransport({ name: 'sqs', target: 'AmazonSQS' }))
  let subscribers: Map<string, string[]> | undefined

  function call<Output>(operation: string, queue: string, input: object, timeoutMs: number): Promise<Output> {
    const attributes = {
      'messaging.system': 'aws_sqs',
      'messaging.operation.name': operation,
      'messaging.destination.name': queue,
    }
    // Sending twice is safe, because subscribers recognize a repeat by its event id.
    return step({ kind: 'store', name: `${operation} ${queue}`, attributes }, () =>
      client<Output>(operation, (send) => send(input), { timeoutMs, repeatable: true }),
    )
  }

  return {
    subscribersOf(channel) {
      subscribers ??= readSubscribers()
      return subscribers.get(channel)
    },

    async send(queue, batch, timeoutMs) {
      const Entries = batch.map(({ body, attributes }, index) => ({
        Id: String(index),
        MessageBody: body,
        MessageAttributes: Object.fromEntries(
          Object.entries(attributes).map(([name, StringValue]) => [name, { DataType: 'String', StringValue }]),
        ),
      }))
      const input = { QueueUrl: queueUrl(queue), Entries }
      const output = await call<BatchOutput>('SendMessageBatch', queue, input, timeoutMs)
      return Entries.map(({ Id }) => errorOf(Id, output))
    },

    async redeliverIn(seconds, record, timeoutMs) {
      const { eventSourceARN, receiptHandle } = record as SQSRecord
      const queue = eventSourceARN.slice(eventSourceARN.lastIndexOf(':') + 1)
      // The name in the ARN has the prefix already, so it replaces the URL's last segment.
      const input = {
        QueueUrl: new URL(queue, queueUrl('')).href,
        ReceiptHandle: receiptHandle,
        VisibilityTimeout: seconds,
      }
      await call('ChangeMessageVisibility', queue, input, timeoutMs)
    },
  }
}
