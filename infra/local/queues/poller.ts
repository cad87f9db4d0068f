import type { MappingSpec } from '../cloud/queues.ts'
import { type FunctionPool, MAX_PAYLOAD_BYTES } from '../lambda/function-pool.ts'
import type { Broker } from './broker.ts'
import { toRecord } from './formats.ts'
import type { Message } from './message-store.ts'

/** Lambda starts with five concurrent batches for each mapping. It would scale up; the local server does not. */
const MAX_BATCHES = 5
const POLL_MS = 200
const MAX_QUICK_RETRY_MS = 30_000

export interface PollerOptions {
  /** Wait for the whole visibility timeout before a retry, as AWS does. By default, wait 1, 2, 4… seconds. */
  slowRetries?: boolean
  onError(message: string, error: unknown): void
}

/** The messages that a function's result reports as failed. Lambda fails the whole batch if the report is malformed. */
function failedOf(messages: Message[], result: string): Message[] {
  const failures: unknown = JSON.parse(result)?.batchItemFailures ?? []
  const ids = Array.isArray(failures) ? failures.map((failure) => failure?.itemIdentifier) : [undefined]
  const isWellFormed = ids.every((id) => messages.some((message) => message.id === id))
  return isWellFormed ? messages.filter(({ id }) => ids.includes(id)) : messages
}

/** Does what Lambda's event source mappings do: invokes functions with batches of messages, and deletes what succeeded. */
export class Poller {
  readonly #broker: Broker
  readonly #options: PollerOptions
  readonly #timer = setInterval(() => this.#poll(), POLL_MS).unref()
  /** The queue of each batch that is running. */
  readonly #running = new Map<Message[], string>()
  #sources: { mapping: MappingSpec; pool: FunctionPool }[] = []
  #isPollDue = false
  #isClosed = false

  constructor(broker: Broker, options: PollerOptions) {
    this.#broker = broker
    this.#options = options
    broker.on('available', () => this.#pollSoon())
  }

  /** Starts to serve these mappings. Messages that failed are retried at once if their consumer's code is new. */
  configure(mappings: readonly MappingSpec[], pools: ReadonlyMap<string, FunctionPool>): void {
    const before = new Set(this.#sources.map(({ pool }) => pool))
    this.#sources = mappings.flatMap((mapping) => {
      const pool = pools.get(mapping.functionName)
      return pool ? { mapping, pool } : []
    })
    for (const { mapping, pool } of this.#sources) {
      if (before.has(pool) || this.#options.slowRetries) continue
      for (const message of this.#broker.messages(mapping.queue))
        if (message.receives > 0) this.#retryAt(message, Date.now())
    }
    this.#pollSoon()
  }

  /** After the present turn of the event loop, so that the messages of one SendMessageBatch arrive together. */
  #pollSoon(): void {
    if (this.#isPollDue) return
    this.#isPollDue = true
    setImmediate(() => {
      this.#isPollDue = false
      this.#poll()
    })
  }

  #poll(): void {
    if (this.#isClosed) return
    for (const { mapping, pool } of this.#sources) {
      const running = [...this.#running.values()].filter((queue) => queue === mapping.queue).length
      const limit = Math.min(mapping.maxConcurrency ?? MAX_BATCHES, MAX_BATCHES)
      for (let count = running; count < limit; count++) {
        const batches = this.#running.size
        this.#deliver(mapping, pool).catch((error) => this.#options.onError('Messages could not be delivered', error))
        // No batch was started, so the queue has nothing more.
        if (this.#running.size === batches) break
      }
    }
  }

  #receive({ queue, batchSize }: MappingSpec): Message[] {
    let [count, bytes] = [0, 0]
    const fits = (message: Message): boolean => {
      bytes += Buffer.byteLength(JSON.stringify(toRecord(message))) + 64
      return ++count === 1 || (count <= batchSize && bytes < MAX_PAYLOAD_BYTES)
    }
    const visibleAt = Date.now() + this.#broker.spec(queue).visibilitySeconds * 1000
    return this.#broker.receive(queue, fits, { visibleAt })
  }

  async #deliver(mapping: MappingSpec, pool: FunctionPool): Promise<void> {
    const broker = this.#broker
    const messages = this.#receive(mapping)
    if (messages.length === 0) return
    const earlierDeadlines = messages.map(({ unansweredUntil }) => unansweredUntil)
    this.#running.set(messages, mapping.queue)
    try {
      for (const message of messages) {
        broker.inFlight.add(message)
        // Stored before the invocation, because the server itself may be killed during it.
        broker.update(message, { unansweredUntil: Date.now() + pool.spec.timeoutSeconds * 1000 })
      }
      const outcome = await pool.run(JSON.stringify({ Records: messages.map(toRecord) }))
      if (this.#isClosed) return
      if ('error' in outcome) this.#options.onError(`${pool.spec.metadata.name} failed a whole batch`, outcome.error)
      const failed = 'error' in outcome ? messages : mapping.reportsFailures ? failedOf(messages, outcome.result) : []
      for (const [index, message] of messages.entries()) {
        if (!failed.includes(message)) broker.delete(message)
        else {
          if (!('interrupted' in outcome)) broker.update(message, { unansweredUntil: earlierDeadlines[index] })
          const backoffMs = Math.min(1000 * 2 ** (message.receives - 1), MAX_QUICK_RETRY_MS)
          if (!this.#options.slowRetries) this.#retryAt(message, Date.now() + backoffMs)
        }
      }
    } finally {
      for (const message of messages) broker.inFlight.delete(message)
      this.#running.delete(messages)
      this.#pollSoon()
    }
  }

  /**
   * Shortens a failed message's visibility timeout. A killed invocation may have left an idempotency lock that lasts
   * until its deadline, so the last attempt waits for that deadline. Otherwise quick retries would use up all attempts.
   */
  #retryAt(message: Message, time: number): void {
    const { receives, visibleAt, unansweredUntil = 0, queue } = message
    const attemptsLeft = (this.#broker.spec(queue).deadLetter?.maxReceiveCount ?? Number.POSITIVE_INFINITY) - receives
    const wanted = attemptsLeft < 1 ? 0 : attemptsLeft === 1 ? Math.max(time, unansweredUntil) : time
    this.#broker.update(message, { visibleAt: Math.min(visibleAt, wanted) })
  }

  close(): void {
    this.#isClosed = true
    clearInterval(this.#timer)
  }
}
