import { isUtf8 } from 'node:buffer'
import type { KinesisStreamEvent, KinesisStreamRecord } from 'aws-lambda'
import { jsonOrText, rewriteText } from './json.ts'
import { type EventSource, recordsFrom } from './source.ts'

/**
 * Decodes base64 data to a string if it is UTF-8, and to bytes if not. A third-party middleware may have decoded it
 * already.
 */
function decode(data: unknown): unknown {
  if (typeof data !== 'string') return data
  const bytes = Buffer.from(data, 'base64')
  return isUtf8(bytes) ? bytes.toString() : bytes
}

export const kinesis: EventSource<KinesisStreamEvent, KinesisStreamRecord> = {
  name: 'kinesis',
  matches: /* @__PURE__ */ recordsFrom('aws:kinesis'),
  answer: 'failures',
  batched: true,
  resumes: true,
  read: (record) => ({
    record,
    id: record.kinesis?.sequenceNumber,
    // A sequence number is unique only within its shard. The event id includes the shard.
    identity: `${record.eventSourceARN} ${record.eventID ?? record.kinesis?.sequenceNumber}`,
    payload: jsonOrText(decode(record.kinesis?.data)),
    group: '',
    origin: record.eventSourceARN,
  }),
  rewrite(record, change) {
    const text = decode(record.kinesis?.data)
    const changed = typeof text === 'string' ? rewriteText(text, change) : text
    if (changed === text) return record
    return { ...record, kinesis: { ...record.kinesis, data: Buffer.from(changed as string).toString('base64') } }
  },
}
