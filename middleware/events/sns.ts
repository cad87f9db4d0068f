import type { SNSEvent, SNSEventRecord } from 'aws-lambda'
import { jsonOrText, rewriteText } from './json.ts'
import { headerFields } from './message-headers.ts'
import { type EventSource, recordsFrom } from './source.ts'

export const sns: EventSource<SNSEvent, SNSEventRecord> = {
  name: 'sns',
  matches: /* @__PURE__ */ recordsFrom('aws:sns'),
  answer: 'result',
  batched: true,
  read: (record) => ({
    record,
    id: record.Sns?.MessageId,
    identity: record.Sns?.MessageId,
    payload: jsonOrText(record.Sns?.Message),
    origin: record.Sns?.TopicArn,
    ...headerFields(record.Sns?.MessageAttributes),
  }),
  rewrite: (record, change) => ({
    ...record,
    Sns: { ...record.Sns, Message: rewriteText(record.Sns?.Message, change) as string },
  }),
}
