import type { Context } from 'aws-lambda'
import type { Delivery } from '../events/delivery.ts'
import { kindOf } from '../events/json.ts'
import type { Outcome } from './advice.ts'
import { Call } from './call.ts'
import { Chain } from './chain.ts'
import { runningChain } from './current.ts'
import { Invocation } from './invocation.ts'
import { attach } from './middy/attached-chain.ts'
import { newRequest } from './middy/request.ts'
import { announceStart } from './observers.ts'
import type { Pipeline } from './pipeline.ts'

/** How the run of one record ended. */
export interface RecordOutcome extends Pick<Outcome, 'status' | 'failure'> {
  result: unknown
  notes: Record<string, unknown>
}

/** The event that the middlewares and the handler get for one record. */
function recordEvent({ event, message, payload }: Delivery): object {
  return { ...(kindOf(event) === 'Object' && (event as object)), record: message?.record, input: { body: payload } }
}

/** The lifecycle of an invocation that runs a pipeline once for each of its records. Each record is a run of its own. */
export class BatchRun {
  /** The whole invocation. */
  readonly call: Call
  readonly #pipeline: Pipeline
  readonly #chain: Chain

  /** Starts the invocation and its per-batch middlewares, and then calls `work`, which must end the invocation. */
  static async start<T>(
    pipeline: Pipeline,
    event: unknown,
    context: Context,
    work: (run: BatchRun) => Promise<T>,
  ): Promise<T> {
    const run = new BatchRun(pipeline, event, context)
    return runningChain.run(run.#chain, async () => {
      for (const { before } of pipeline.middlewares.builtIns.perBatch) await before(run.#chain.request)
      return work(run)
    })
  }

  private constructor(pipeline: Pipeline, event: unknown, context: Context) {
    this.#pipeline = pipeline
    this.#chain = this.#chainWithoutMiddy(event, context, new Invocation(event, context))
    this.call = new Call(this.#chain)
  }

  /** Whether it is too close to the deadline to start another record. */
  get isOutOfTime(): boolean {
    return this.call.timeLeftMs <= this.#chain.invocation.timeoutMarginMs
  }

  /** Runs the pipeline for one record. Never rejects: the outcome holds any error. */
  async runRecord(delivery: Delivery): Promise<RecordOutcome> {
    const { request, invocation: batch } = this.#chain
    const invocation = new Invocation(delivery, request.context, batch)
    const result = await this.#pipeline
      .run(recordEvent(delivery), request.context, invocation, { batch: this.#chain })
      .catch(() => undefined)
    const { status = 500, failure }: Partial<Outcome> = invocation.state.outcome ?? {}
    return { status, failure, result, notes: invocation.notes }
  }

  /** Writes the closing log line of a record that will not be processed, as a failure if there is an error. */
  logSkippedRecord(delivery: Delivery, { error, notes }: { error?: Error; notes?: object }): Promise<void> {
    const { request, invocation: batch } = this.#chain
    const invocation = new Invocation(delivery, request.context, batch)
    Object.assign(invocation.notes, notes)
    return this.#endWithoutHandler(
      this.#chainWithoutMiddy(recordEvent(delivery), request.context, invocation, this.#chain),
      error,
    )
  }

  /** Ends the invocation after its records. The status is for the metric record. */
  end(status: number): void {
    this.#chain.invocation.end(status, undefined)
  }

  /** Ends the invocation with an error, before any record has run, and logs that error. */
  reject(error: Error): Promise<void> {
    return this.#endWithoutHandler(this.#chain, error)
  }

  #chainWithoutMiddy(event: unknown, context: Context, invocation: Invocation, batch?: Chain): Chain {
    invocation.handler = this.#pipeline.description
    const chain = new Chain(newRequest(event, context), invocation, { batch })
    attach(chain)
    announceStart(chain)
    return chain
  }

  /** Runs only the outer built-in middlewares, which are those that log. */
  #endWithoutHandler(chain: Chain, error: Error | undefined): Promise<void> {
    return runningChain.run(chain, async () => {
      chain.request.error = error
      for (const { before, onError } of this.#pipeline.middlewares.builtIns.outer) {
        await (error ? onError : before)(chain.request)
      }
      if (error) chain.finishUnhandled()
      else chain.finish()
    })
  }
}
