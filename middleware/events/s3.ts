import type { S3Event, S3EventRecord } from 'aws-lambda'
import { decode } from './http/paths.ts'
import { type EventSource, type Message, recordsFrom } from './source.ts'

function read(record: S3EventRecord): Message<S3EventRecord> {
  const { eventName, eventTime, s3: { bucket, object } = {} as S3EventRecord['s3'] } = record
  const { key: encoded = '', size, eTag, versionId, sequencer } = object ?? {}
  const key = decode(encoded.replaceAll('+', ' '))
  const id = `${bucket?.name}/${key}`
  return {
    record,
    id,
    // S3 events have no id. The sequencer distinguishes two writes to one key, but only put and delete events have it.
    identity: JSON.stringify([id, eventName, versionId, sequencer ?? eventTime]),
    payload: { eventName, bucket: bucket?.name, key, size, eTag, versionId },
    group: id,
    origin: bucket?.arn,
  }
}

export const s3: EventSource<S3Event, S3EventRecord> = {
  name: 's3',
  matches: /* @__PURE__ */ recordsFrom('aws:s3'),
  answer: 'result',
  batched: true,
  read,
}

/**
 * The S3 records in the payload of an SQS or SNS message. The list is empty for the test event that S3 sends when a
 * notification is set up, and undefined if the payload does not come from S3.
 */
export function s3RecordsIn(payload: unknown): Message[] | undefined {
  const notification = Object(payload)
  if (notification.Event === 's3:TestEvent') return []
  return s3.matches(notification) && notification.Records.length > 0 ? notification.Records.map(read) : undefined
}
