import type { BatchRun } from '../core/batch-run.ts'
import type { ConsumerOptions } from '../core/description.ts'
import type { Delivery } from '../events/delivery.ts'
import { s3RecordsIn } from '../events/s3.ts'
import type { Message } from '../events/source.ts'
import { count, METRICS } from '../timing/measures.ts'
import { inLanes } from './lanes.ts'
import { SkippedRecords } from './skipped-records.ts'

/** How much a status matters to the alarms: a bug most, then an outage, then a refusal. */
function severityOf(status: number): number {
  return status === 503 ? 4.5 : Math.floor(status / 100)
}

/** One invocation of a consumer. It decides which records run, and tells their source which have failed. */
export class Batch {
  readonly #run: BatchRun
  readonly #options: ConsumerOptions & { concurrency: number }
  readonly #failures = new Map<Message, unknown>()
  /** For the metric record: the most severe status of any record. */
  #status = 200
  #replayed = 0
  #lastResult: unknown

  constructor(run: BatchRun, options: ConsumerOptions & { concurrency: number }) {
    this.#run = run
    this.#options = options
  }

  async process(): Promise<unknown> {
    const { delivery, source } = this.#run.call
    if (!delivery?.hasKnownRecords) {
      const error = new TypeError(`A consumer cannot tell the records of this event (${source}).`)
      await this.#run.reject(error)
      throw error
    }
    const { messages } = delivery
    const skipped = new SkippedRecords(this.#run, delivery)
    await inLanes(messages, this.#options.concurrency, async (message, isBlocked) => {
      if (isBlocked) this.#fail(message, 424, await skipped.add(message, 'blocked'))
      else if (this.#run.isOutOfTime) this.#fail(message, 503, await skipped.add(message, 'outOfTime'))
      else await this.#processRecord(delivery, message)
      return !this.#failures.has(message)
    })
    await skipped.logSummary()

    const failed = messages.filter((message) => this.#failures.has(message))
    count(METRICS.recordsDone, messages.length - failed.length - this.#replayed)
    count(METRICS.recordsFailed, failed.length)
    count(METRICS.recordsReplayed, this.#replayed)
    this.#run.end(this.#status)
    const answer = delivery.answer(failed)
    if (answer !== undefined) return answer ?? (delivery.isBatch ? null : this.#lastResult)
    const errors = failed.map((message) => this.#failures.get(message))
    throw errors.length === 1 ? errors[0] : new AggregateError(errors, `${errors.length} records failed.`)
  }

  async #processRecord(batch: Delivery, message: Message): Promise<void> {
    const delivery = batch.of(message)
    const parts = this.#unwrap(delivery)
    if (parts.length === 0) return this.#run.logSkippedRecord(delivery, { notes: { dropped: 's3:TestEvent' } })
    let isReplay = true
    for (const part of parts) {
      const { status, failure, result, notes } = await this.#run.runRecord(part)
      if (status >= 400) {
        const error = failure ? failure.error : new Error('The handler reported this record as failed.')
        return this.#fail(message, status, error)
      }
      this.#lastResult = result
      isReplay &&= Boolean(notes.replayed)
    }
    if (isReplay) this.#replayed++
  }

  /** What the handler runs for: the record itself or, with `unwrap`, each S3 record in it. */
  #unwrap(delivery: Delivery): Delivery[] {
    const records = this.#options.unwrap === 's3' ? s3RecordsIn(delivery.payload) : undefined
    // S3 may send one notification twice, as two messages, so the S3 record's identity is the idempotency key.
    return records?.map(({ identity, payload }) => delivery.withMessage({ identity, payload })) ?? [delivery]
  }

  #fail(message: Message, status: number, error: unknown): void {
    this.#failures.set(message, error)
    if (severityOf(status) > severityOf(this.#status)) this.#status = status
  }
}
