import { isTransient } from '../errors/classify.ts'
import { MAX_BATCH_BYTES, MAX_BATCH_MESSAGES, messageBytes } from '../stores/queues.ts'
import type { RecordStore } from '../stores/records.ts'
import { type PendingEntry, toRecord } from './entry.ts'
import { queues } from './transport.ts'

/** After this many failed requests in a row, a queue is skipped, so that it cannot use up the other queues' time. */
const MAX_FAILED_REQUESTS = 20

function* batchesOf(entries: readonly PendingEntry[]): Generator<PendingEntry[]> {
  let batch: PendingEntry[] = []
  let bytes = 0
  for (const entry of entries) {
    const size = messageBytes(entry)
    if (batch.length === MAX_BATCH_MESSAGES || (batch.length > 0 && bytes + size > MAX_BATCH_BYTES)) {
      yield batch
      batch = []
      bytes = 0
    }
    batch.push(entry)
    bytes += size
  }
  if (batch.length > 0) yield batch
}

/** Whether SQS refused a whole request because of what one of its messages holds. */
function blamesContent(error: unknown): boolean {
  return (
    !isTransient(error) &&
    /^(InvalidParameterValue|InvalidMessageContents|BatchRequestTooLong)/.test(Object(error).name)
  )
}

/** Sends pending entries to their subscribers' queues and removes them. The publisher and the relay both use it. */
export class Dispatcher {
  /** The number of entries that reached all their queues and were removed. */
  sent = 0
  /** The number of entries that are still pending, and the first reason. */
  failed = 0
  firstError: unknown
  readonly #records: RecordStore
  readonly #timeoutMs: () => number
  readonly #failedRequests = new Map<string, number>()

  /** @param timeoutMs the time that the next call to a queue or to the database may take */
  constructor(records: RecordStore, timeoutMs: () => number) {
    this.#records = records
    this.#timeoutMs = timeoutMs
  }

  /** Never rejects. An entry that fails stays pending, and does not hold up the others. */
  async dispatch(entries: readonly PendingEntry[]): Promise<void> {
    const unsent = new Map<PendingEntry, Set<string>>()
    const byQueue = new Map<string, PendingEntry[]>()
    for (const entry of entries) {
      const targets = this.#targetsOf(entry)
      if (targets) unsent.set(entry, new Set(targets))
      for (const queue of targets ?? []) byQueue.get(queue)?.push(entry) ?? byQueue.set(queue, [entry])
    }
    const requests = [...byQueue].flatMap(([queue, own]) => [...batchesOf(own)].map((batch) => ({ queue, batch })))
    const accepted = new Map<PendingEntry, string[]>()
    await Promise.all(
      requests.map(async ({ queue, batch }) => {
        for (const entry of await this.#send(queue, batch)) {
          unsent.get(entry)?.delete(queue)
          accepted.set(entry, [...(accepted.get(entry) ?? entry.sentTo), queue])
        }
      }),
    )

    const complete = entries.filter((entry) => unsent.get(entry)?.size === 0)
    const partial = [...accepted].filter(([entry]) => unsent.get(entry)?.size !== 0)
    const [removed] = await Promise.all([
      this.#remove(complete),
      ...partial.map(([entry, sentTo]) => this.#saveProgress({ ...entry, sentTo })),
    ])
    this.sent += removed
    this.failed += entries.length - removed
  }

  /** The queues that still need the entry. Undefined if they are unknown: a newer deployment may know them. */
  #targetsOf({ channel, sentTo }: PendingEntry): string[] | undefined {
    try {
      const subscribers = queues().subscribersOf(channel)
      if (!subscribers) throw new Error(`No handler of this deployment uses a topic or job named ${channel}.`)
      return subscribers.filter((queue) => !sentTo.includes(queue))
    } catch (error) {
      this.firstError ??= error
      return undefined
    }
  }

  /** Returns the entries that the queue accepted. */
  async #send(queue: string, batch: readonly PendingEntry[]): Promise<PendingEntry[]> {
    if ((this.#failedRequests.get(queue) ?? 0) >= MAX_FAILED_REQUESTS) return []
    try {
      const errors = await queues().send(queue, batch, this.#timeoutMs())
      this.#failedRequests.delete(queue)
      this.firstError ??= errors.find(Boolean)
      return batch.filter((_, index) => !errors[index])
    } catch (error) {
      this.firstError ??= error
      if (!blamesContent(error)) this.#failedRequests.set(queue, (this.#failedRequests.get(queue) ?? 0) + 1)
      else if (batch.length > 1) return (await Promise.all(batch.map((entry) => this.#send(queue, [entry])))).flat()
      return []
    }
  }

  /** Returns how many entries were removed. */
  async #remove(entries: readonly PendingEntry[]): Promise<number> {
    try {
      const keys = entries.map(({ key }) => key)
      if (keys.length > 0) await this.#records.remove(keys, { timeoutMs: this.#timeoutMs() })
      return keys.length
    } catch (error) {
      this.firstError ??= error
      return 0
    }
  }

  /** Without this, one broken queue would make the relay send a copy to every healthy queue once a minute. */
  async #saveProgress(entry: PendingEntry): Promise<void> {
    try {
      await this.#records.save(entry.key, toRecord(entry), { timeoutMs: this.#timeoutMs() })
    } catch (error) {
      this.firstError ??= error
    }
  }
}
