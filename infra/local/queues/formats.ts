import { hash } from 'node:crypto'
import { queueArn } from '../cloud/resources.ts'
import type { Message } from './message-store.ts'

export const md5 = (text: string): string => hash('md5', text)

export const sequenceNumberOf = ({ sequence }: Pick<Message, 'sequence'>): string => String(sequence).padStart(20, '0')

/** A receipt handle names the message and the receive, so that one from an earlier receive can be recognized. */
export const receiptHandleOf = ({ id, receives }: Message): string => `${id}.${receives}`

export function systemAttributesOf(message: Message): Record<string, string | undefined> {
  const { receives, source, sentAt, firstReceivedAt, groupId, deduplicationId, traceHeader, queue } = message
  return {
    ApproximateReceiveCount: String(receives + (source?.receives ?? 0)),
    SentTimestamp: String(sentAt),
    SenderId: 'local',
    ApproximateFirstReceiveTimestamp: String(firstReceivedAt),
    MessageGroupId: groupId,
    MessageDeduplicationId: deduplicationId,
    SequenceNumber: queue.endsWith('.fifo') ? sequenceNumberOf(message) : undefined,
    AWSTraceHeader: traceHeader,
    DeadLetterQueueSourceArn: source && queueArn(source.queue),
  }
}

/** The message as a record of a Lambda event. */
export function toRecord(message: Message): object {
  const attributes = Object.entries(message.attributes).map(([name, { DataType, StringValue, BinaryValue }]) => [
    name,
    {
      stringValue: StringValue,
      binaryValue: BinaryValue,
      stringListValues: [],
      binaryListValues: [],
      dataType: DataType,
    },
  ])
  return {
    messageId: message.id,
    receiptHandle: receiptHandleOf(message),
    body: message.body,
    attributes: systemAttributesOf(message),
    messageAttributes: Object.fromEntries(attributes),
    md5OfBody: md5(message.body),
    eventSource: 'aws:sqs',
    eventSourceARN: queueArn(message.queue),
    awsRegion: 'us-east-1',
  }
}
