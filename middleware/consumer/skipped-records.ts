import type { BatchRun } from '../core/batch-run.ts'
import { HttpError } from '../errors/classes.ts'
import type { Delivery } from '../events/delivery.ts'
import type { Message } from '../events/source.ts'

/** A batch may have 10,000 records. A line for each would delay the answer past the timeout, and cost megabytes per retry. */
const MAX_LINES = 100

const REASONS = {
  blocked: 'an earlier one that it must follow has failed',
  outOfTime: 'the function was about to time out',
}

export type SkipReason = keyof typeof REASONS

/** Logs the records of one batch that were never processed: the first hundred one by one, and the rest in one line. */
export class SkippedRecords {
  readonly #run: BatchRun
  readonly #batch: Delivery
  readonly #errors: Partial<Record<SkipReason, HttpError>> = {}
  readonly #unlogged: Message[] = []
  #logged = 0

  constructor(run: BatchRun, batch: Delivery) {
    this.#run = run
    this.#batch = batch
  }

  /** Resolves to the error that the record fails with. */
  async add(message: Message, reason: SkipReason): Promise<HttpError> {
    this.#errors[reason] ??= new HttpError(424, `This record was not run, because ${REASONS[reason]}.`)
    const error = this.#errors[reason]
    if (this.#logged++ < MAX_LINES) await this.#run.logSkippedRecord(this.#batch.of(message), { error })
    else this.#unlogged.push(message)
    return error
  }

  async logSummary(): Promise<void> {
    const { length } = this.#unlogged
    if (length === 0) return
    const error = new HttpError(424, `${length} more records were not run, and are reported as failed.`)
    const notes = {
      recordsNotRun: length,
      firstRecordId: this.#unlogged[0]?.id,
      lastRecordId: this.#unlogged.at(-1)?.id,
    }
    await this.#run.logSkippedRecord(this.#batch.of({ record: {}, payload: undefined }), { error, notes })
  }
}
