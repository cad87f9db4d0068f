import type { SNSMessage, SQSEvent, SQSRecord } from 'aws-lambda'
import { jsonOrText, rewriteText } from './json.ts'
import { headerFields } from './message-headers.ts'
import { type EventSource, recordsFrom } from './source.ts'

export const sqs: EventSource<SQSEvent, SQSRecord> = {
  name: 'sqs',
  matches: /* @__PURE__ */ recordsFrom('aws:sqs'),
  answer: 'failures',
  batched: true,
  read(record) {
    const { messageId, eventSourceARN, attributes } = record
    // A standard queue may have message groups too (fair queues), but only a FIFO queue guarantees their order.
    const ordered = eventSourceARN?.endsWith('.fifo') || attributes?.SequenceNumber !== undefined
    return {
      record,
      id: messageId,
      identity: messageId,
      payload: jsonOrText(record.body),
      group: ordered ? (attributes?.MessageGroupId ?? '') : undefined,
      origin: eventSourceARN,
      ...headerFields({ 'x-amzn-trace-id': attributes?.AWSTraceHeader }, record.messageAttributes),
    }
  },
  open(message) {
    const { Type, TopicArn, MessageId, Message, MessageAttributes } = Object(message.payload) as SNSMessage
    if (Type !== 'Notification' || !TopicArn || !MessageId || Message === undefined) return message
    return {
      ...message,
      // Use SNS's message id. SNS may deliver a message to the queue twice, and SQS gives each copy a different id.
      identity: `${message.origin} ${MessageId}`,
      payload: jsonOrText(Message),
      ...headerFields(message.headers, MessageAttributes),
    }
  },
  rewrite: (record, change) => ({ ...record, body: rewriteText(record.body, change) as string }),
  payloadOf: (_event, messages) => messages.map(({ payload }) => payload),
}
