import { randomUUID } from 'node:crypto'
import { type Attributes, marshal } from '../events/attribute-values.ts'

type Batch = { Records: object[] }

const arn = (service: string, resource: string): string => `arn:aws:${service}:us-east-1:123456789012:${resource}`
const textOf = (payload: unknown): string => (typeof payload === 'string' ? payload : JSON.stringify(payload))

let sequenceNumbersGiven = 0
const nextSequenceNumber = (): string => `${Date.now()}${String(++sequenceNumbersGiven).padStart(12, '0')}`

function sqsRecord(body: unknown, messageId: string, queue: string, attributes?: object): object {
  return {
    messageId,
    receiptHandle: randomUUID(),
    body: textOf(body),
    attributes: { ApproximateReceiveCount: '1', SentTimestamp: String(Date.now()), ...attributes },
    messageAttributes: {},
    eventSource: 'aws:sqs',
    eventSourceARN: arn('sqs', queue),
    awsRegion: 'us-east-1',
  }
}

/** An SQS batch. A string body is sent unchanged, and any other value as JSON. */
export function sqsEvent(bodies: readonly unknown[], messageIds: readonly string[] = []): Batch {
  return { Records: bodies.map((body, index) => sqsRecord(body, messageIds[index] ?? randomUUID(), 'test')) }
}

/**
 * A batch from a FIFO queue. Messages are in one group unless `groups` says otherwise.
 * @example sqsFifoEvent([first, second], ['m1', 'm2'], ['order-7', 'order-7'])
 */
export function sqsFifoEvent(
  bodies: readonly unknown[],
  messageIds: readonly string[] = [],
  groups: readonly string[] = [],
): Batch {
  const Records = bodies.map((body, index) => {
    const id = messageIds[index] ?? randomUUID()
    const order = { MessageGroupId: groups[index] ?? 'test', SequenceNumber: nextSequenceNumber() }
    return sqsRecord(body, id, 'test.fifo', { ...order, MessageDeduplicationId: id })
  })
  return { Records }
}

/**
 * The envelope in which SNS passes a message on to a queue.
 * @example sqsEvent([snsEnvelope({ order: 7 })])
 */
export function snsEnvelope(message: unknown, messageId: string = randomUUID()): object {
  const origin = { TopicArn: arn('sns', 'test'), Timestamp: new Date().toISOString(), MessageAttributes: {} }
  return { Type: 'Notification', MessageId: messageId, Message: textOf(message), ...origin }
}

/** An SNS event. SNS itself sends one message at a time. */
export function snsEvent(messages: readonly unknown[], messageIds: readonly string[] = []): Batch {
  const origin = { EventSource: 'aws:sns', EventVersion: '1.0', EventSubscriptionArn: arn('sns', 'test:subscription') }
  return { Records: messages.map((message, index) => ({ ...origin, Sns: snsEnvelope(message, messageIds[index]) })) }
}

/** A batch from one shard of a Kinesis stream. Strings and bytes are sent unchanged, and any other value as JSON. */
export function kinesisEvent(payloads: readonly unknown[], sequenceNumbers: readonly string[] = []): Batch {
  const Records = payloads.map((payload, index) => {
    const sequenceNumber = sequenceNumbers[index] ?? nextSequenceNumber()
    const data = Buffer.from(payload instanceof Uint8Array ? payload : textOf(payload)).toString('base64')
    const approximateArrivalTimestamp = Date.now() / 1000
    return {
      kinesis: { kinesisSchemaVersion: '1.0', partitionKey: 'test', sequenceNumber, data, approximateArrivalTimestamp },
      eventID: `shardId-000000000000:${sequenceNumber}`,
      eventName: 'aws:kinesis:record',
      eventSource: 'aws:kinesis',
      eventSourceARN: arn('kinesis', 'stream/test'),
      awsRegion: 'us-east-1',
    }
  })
  return { Records }
}

/**
 * A batch from a DynamoDB stream, built from plain items. A change with only `NewImage` is an INSERT, one with both
 * images is a MODIFY, and one with only `OldImage` is a REMOVE.
 * @example dynamoStreamEvent([{ NewImage: { pk: 'order#7', sk: 'order', cents: 1200 } }])
 */
export function dynamoStreamEvent(
  changes: readonly { Keys?: object; NewImage?: object; OldImage?: object }[],
  sequenceNumbers: readonly string[] = [],
): Batch {
  const typed = (item: object | undefined): Attributes | undefined =>
    item && marshal(item, (bytes) => Buffer.from(bytes).toString('base64'))
  const Records = changes.map(({ Keys, NewImage, OldImage }, index) => {
    const { pk, sk } = Object(NewImage ?? OldImage)
    const SequenceNumber = sequenceNumbers[index] ?? nextSequenceNumber()
    const images = { Keys: typed(Keys ?? { pk, sk }), NewImage: typed(NewImage), OldImage: typed(OldImage) }
    return {
      dynamodb: { ...images, SequenceNumber, StreamViewType: 'NEW_AND_OLD_IMAGES' },
      eventID: `event-${SequenceNumber}`,
      eventName: !OldImage ? 'INSERT' : NewImage ? 'MODIFY' : 'REMOVE',
      eventSource: 'aws:dynamodb',
      eventSourceARN: arn('dynamodb', 'table/test/stream/2026-01-01T00:00:00.000'),
      awsRegion: 'us-east-1',
    }
  })
  return { Records }
}

/** An S3 event for new objects, with their keys encoded as S3 does it. */
export function s3Event(keys: readonly string[], sequencers: readonly string[] = []): Batch {
  const Records = keys.map((key, index) => {
    const encoded = encodeURIComponent(key).replaceAll('%2F', '/').replaceAll('%20', '+')
    const object = { key: encoded, size: 1, eTag: 'test', sequencer: sequencers[index] ?? nextSequenceNumber() }
    return {
      s3: { s3SchemaVersion: '1.0', bucket: { name: 'test', arn: 'arn:aws:s3:::test' }, object },
      eventName: 'ObjectCreated:Put',
      eventTime: new Date().toISOString(),
      eventSource: 'aws:s3',
      awsRegion: 'us-east-1',
    }
  })
  return { Records }
}

/** An EventBridge event. */
export function eventBridgeEvent(detailType: string, detail: unknown, id: string = randomUUID()): object {
  const origin = { source: 'test', account: '123456789012', region: 'us-east-1', resources: [] }
  return { version: '0', id, 'detail-type': detailType, time: new Date().toISOString(), ...origin, detail }
}
