import type { BatchRun } from '../core/batch-run.ts'
import type { ConsumerOptions } from '../core/description.ts'
import { HttpError } from '../errors/classes.ts'
import type { Delivery } from '../events/delivery.ts'
import { kindOf } from '../events/json.ts'
import type { Message } from '../events/source.ts'
import { count, METRICS } from '../timing/measures.ts'
import { inLanes } from './lanes.ts'

const notRun = (reason: string): HttpError => new HttpError(424, `This record was not run, because ${reason}.`)

/** The event that the middlewares and the handler get for one record. */
function recordEvent({ event, message, payload }: Delivery): object {
  return { ...(kindOf(event) === 'Object' && (event as object)), record: message?.record, input: { body: payload } }
}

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
  #blocked: HttpError | undefined
  #late: HttpError | undefined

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
    await inLanes(messages, this.#options.concurrency, async (message, isBlocked) => {
      if (isBlocked || this.#run.isOutOfTime) await this.#skip(delivery, message, isBlocked)
      else await this.#processRecord(delivery, message)
      return !this.#failures.has(message)
    })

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
    const { status, failure, result, notes } = await this.#run.runRecord(delivery, recordEvent(delivery))
    this.#lastResult = result
    if (status >= 400) {
      this.#fail(message, status, failure ? failure.error : new Error('The handler reported this record as failed.'))
    } else if (notes.replayed) this.#replayed++
  }

  /** Logs a record that was never processed, and marks it as failed. */
  async #skip(batch: Delivery, message: Message, isBlocked: boolean): Promise<void> {
    this.#blocked ??= notRun('an earlier one that it must follow has failed')
    this.#late ??= notRun('the function was about to time out')
    const error = isBlocked ? this.#blocked : this.#late
    const delivery = batch.of(message)
    await this.#run.logSkippedRecord(delivery, recordEvent(delivery), { error })
    this.#fail(message, isBlocked ? 424 : 503, error)
  }

  #fail(message: Message, status: number, error: unknown): void {
    this.#failures.set(message, error)
    if (severityOf(status) > severityOf(this.#status)) this.#status = status
  }
}
