/** One record of an event, in the same shape for every source. */
export interface Message<TRecord = unknown> {
  /** The original record, as the source sent it. */
  record: TRecord
  /** The source's id for the record, as used in `batchItemFailures`. */
  id?: string
  /** The default idempotency key: the same on each delivery of this record, and on no other record. */
  identity?: string
  /** The decoded content that the sender wrote. */
  payload: unknown
  /** Records of one group must be handled in order. */
  group?: string
  /** The ARN of the queue, topic, stream or bucket. */
  origin?: string
  /** The message attributes that are text, with names in lower case. They include the sender's trace context. */
  headers?: Record<string, string>
  /** The same as `headers.traceparent`. */
  traceparent?: string
}

export type Change = (payload: unknown) => unknown

/** How to recognize one kind of event, read its records and answer it. */
export interface EventSource<TEvent = unknown, TRecord = unknown> {
  name: string
  matches(event: Record<string, unknown>): boolean
  /** Whether the event describes an HTTP request, with a method, a path and headers. */
  isRequest?: boolean
  /** What the source expects from the handler: an HTTP response, a list of failed records, or any result. */
  answer: 'response' | 'failures' | 'result'
  /** The event has a `Records` list. Otherwise the event itself is the only record. */
  batched?: boolean
  /** Lambda retries from the first failed record on, as for a stream. */
  resumes?: boolean
  /** Reads one record. Left out if the event cannot be split into records. */
  read?(record: TRecord): Message<TRecord>
  /** Removes the envelope of a service that the message passed through, such as SNS's inside an SQS message. */
  open?(message: Message<TRecord>): Message<TRecord>
  /** Copies the record, with `change` applied to its payload. If left out, `change` is applied to the whole event. */
  rewrite?(record: TRecord, change: Change): TRecord
  /** The payload for a handler that gets the whole event. Default: the event. */
  payloadOf?(event: TEvent, messages: readonly Message[]): unknown
  /** The status to report in logs and metrics for this result or error. Undefined to use the default. */
  statusOf?(result: unknown, error: unknown): number | undefined
}

/** Makes a `matches` function for a batch whose records all come from this service. */
export function recordsFrom(service: string): EventSource['matches'] {
  return ({ Records }) =>
    Array.isArray(Records) && Records.every((record) => (record?.eventSource ?? record?.EventSource) === service)
}
