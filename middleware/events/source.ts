/** One record of an event, in the same terms for every source. */
export interface Message<TRecord = unknown> {
  /** As the source sent it. */
  record: TRecord
  /** The id by which its source knows it, and which goes into `batchItemFailures`. */
  id?: string
  /** The default idempotency key: the same on each delivery of this record, and on no other record. */
  identity?: string
  /** What its sender wrote, decoded. */
  payload: unknown
  /** Records of one group must be handled in order. */
  group?: string
  /** The ARN of the queue, topic, stream or bucket. */
  origin?: string
  /** Its message attributes that are text, with names in lower case. The sender's trace context is among them. */
  headers?: Record<string, string>
  /** The same as `headers.traceparent`. */
  traceparent?: string
}

export type Change = (payload: unknown) => unknown

/** How to recognize one kind of event, read its records and answer it. */
export interface EventSource<TEvent = unknown, TRecord = unknown> {
  name: string
  matches(event: Record<string, unknown>): boolean
  /** It has a method, a path and headers. */
  isRequest?: boolean
  /** What Lambda takes from the handler: an HTTP response, a list of failed records, or the result as it is. */
  answer: 'response' | 'failures' | 'result'
  /** The event has a `Records` list. Otherwise the event itself is the only record. */
  batched?: boolean
  /** Lambda retries from the first failed record on, as for a stream. */
  resumes?: boolean
  /** Left out if the event cannot be split into records. */
  read?(record: TRecord): Message<TRecord>
  /** Takes a message out of the envelope of a service that it passed through. */
  open?(message: Message<TRecord>): Message<TRecord>
  /** A copy of the record whose payload has gone through `change`. Without it, `change` gets the whole event. */
  rewrite?(record: TRecord, change: Change): TRecord
  /** The payload for a handler that gets the whole event. Default: the event. */
  payloadOf?(event: TEvent, messages: readonly Message[]): unknown
  /** The status that an outcome stands for in logs and metrics, where it is not the usual one. */
  statusOf?(result: unknown, error: unknown): number | undefined
}

/** Makes a `matches` function for a batch whose records all come from this service. */
export function recordsFrom(service: string): EventSource['matches'] {
  return ({ Records }) =>
    Array.isArray(Records) && Records.every((record) => (record?.eventSource ?? record?.EventSource) === service)
}
