import { failuresIn, listedFailures } from './failures.ts'
import { isResponse } from './http/response.ts'
import type { Change, EventSource, Message } from './source.ts'

type Batch = { Records: unknown[] }

/** An event other than an HTTP request or, under `consumer`, one record of it. Immutable: its methods return copies. */
export class Delivery {
  readonly event: unknown
  /** Under `consumer`, the record that is being processed. */
  readonly message: Message | undefined
  readonly #source: EventSource
  #messages: readonly Message[] | undefined

  constructor(source: EventSource, event: unknown, message?: Message) {
    this.#source = source
    this.event = event
    this.message = message
    this.#messages = message && [message]
  }

  /** Whether the library can split this kind of event into records. If not, the event counts as one record with no id. */
  get hasKnownRecords(): boolean {
    return this.#source.read !== undefined
  }

  /** @deprecated Use `hasKnownRecords`. */
  get isKnown(): boolean {
    return this.hasKnownRecords
  }

  /** Whether this is a whole batch. On redelivery, the same records may arrive in different batches. */
  get isBatch(): boolean {
    return Boolean(this.#source.batched) && !this.message
  }

  get messages(): readonly Message[] {
    const { read = (record): Message => ({ record, payload: record }) } = this.#source
    this.#messages ??= (this.isBatch ? (this.event as Batch).Records : [this.event]).map(read)
    return this.#messages
  }

  /** What `validate` checks as the body. */
  get payload(): unknown {
    if (this.message) return this.message.payload
    const { payloadOf } = this.#source
    return payloadOf ? payloadOf(this.event, this.messages) : this.event
  }

  /**
   * A delivery for one record of this event. If the record has an envelope, such as SNS's inside SQS, it is removed.
   */
  of(message: Message): Delivery {
    const event = this.isBatch ? this.#with([message.record]) : this.event
    return new Delivery(this.#source, event, this.#source.open?.(message) ?? message)
  }

  /** Under `consumer`, the same record with other fields, such as the `identity` and `payload` from an envelope. */
  withMessage(changes: Partial<Message>): Delivery {
    if (!this.message) throw new TypeError('Only a record under consumer() has a message that can be changed.')
    return new Delivery(this.#source, this.event, { ...this.message, ...changes })
  }

  /** A copy of the batch that has only these records. */
  only(messages: readonly Message[]): Delivery {
    return new Delivery(this.#source, this.#with(messages.map(({ record }) => record)))
  }

  /** A copy in which `change` has been applied to each payload. `change` may only replace strings. */
  rewrite(change: Change): Delivery {
    const source = this.#source
    const { event, message } = this
    if (message) return new Delivery(source, event, { ...message, payload: change(message.payload) })
    const { rewrite } = source
    if (!rewrite) return new Delivery(source, change(event))
    const records = this.messages.map(({ record }) => rewrite(record, change))
    return new Delivery(source, this.isBatch ? this.#with(records) : records[0])
  }

  /** The records that have failed if the handler returns `result`. Undefined if that cannot be told from the result. */
  failedBy(result: unknown): readonly Message[] | undefined {
    const { messages } = this
    if (this.message && isResponse(result) && result.statusCode >= 400) return messages
    if (!this.isBatch) return listedFailures(result, messages) ?? []
    const failed = failuresIn(result, messages)
    return failed?.[0] && this.#source.resumes ? messages.slice(messages.indexOf(failed[0])) : failed
  }

  /**
   * The result that reports these records as failed and all others as processed. Undefined if the source does not
   * support partial failures, so that the handler must throw instead.
   */
  answer(failed: readonly Message[]): unknown {
    if (this.#source.answer !== 'failures') return failed.length === 0 ? null : undefined
    return { batchItemFailures: failed.map(({ id }) => ({ itemIdentifier: id })) }
  }

  #with(Records: unknown[]): Batch {
    return { ...(this.event as object), Records }
  }
}
