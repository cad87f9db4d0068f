import type { Context } from 'aws-lambda'
import type { Outcome } from '../core/advice.ts'
import { attach } from '../core/attach.ts'
import { Chain } from '../core/chain.ts'
import { running } from '../core/current.ts'
import type { ConsumerDescription } from '../core/description.ts'
import { Invocation } from '../core/invocation.ts'
import { type Pipeline, WatchedChain } from '../core/pipeline.ts'
import { HttpError } from '../errors/classes.ts'
import type { Delivery } from '../events/delivery.ts'
import { kindOf } from '../events/json.ts'
import type { Message } from '../events/source.ts'
import { count, METRICS } from '../timing/measures.ts'
import { inLanes } from './lanes.ts'

const notRun = (why: string): HttpError => new HttpError(424, `This record was not run, because ${why}.`)

function attachNew(chain: Chain, event: unknown, context: Context): void {
  attach({ event, context, response: undefined, error: undefined, internal: {} }, chain)
}

/** One invocation of a consumer: its records' runs, and the answer that their source needs. */
export class Batch {
  readonly #pipeline: Pipeline
  readonly #chain: Chain
  readonly #context: Context
  readonly #failures = new Map<Message, unknown>()
  #status = 200
  #replayed = 0
  #result: unknown
  #blocked: HttpError | undefined
  #late: HttpError | undefined

  constructor(pipeline: Pipeline, description: ConsumerDescription, event: unknown, context: Context) {
    this.#pipeline = pipeline
    this.#context = context
    this.#chain = new Chain(new Invocation(event, context))
    this.#chain.invocation.handler = description
    attachNew(this.#chain, event, context)
  }

  run(concurrency: number): Promise<unknown> {
    return running.run(this.#chain, async () => {
      const { invocation, request } = this.#chain
      const { delivery, source } = invocation
      for (const { before } of this.#pipeline.places.beside ?? []) await before(request)
      if (!delivery?.hasKnownRecords) {
        const error = new TypeError(`A consumer cannot tell the records of this event (${source.name}).`)
        await this.#refuse(this.#chain, error)
        throw error
      }
      const { messages } = delivery
      await inLanes(messages, concurrency, (message, mayRun) => this.#runRecord(delivery, message, mayRun))

      const failed = messages.filter((message) => this.#failures.has(message))
      count(METRICS.recordsDone, messages.length - failed.length - this.#replayed)
      count(METRICS.recordsFailed, failed.length)
      count(METRICS.recordsReplayed, this.#replayed)
      invocation.end(this.#status, undefined)
      const answer = delivery.answer(failed)
      if (answer !== undefined) return answer ?? (delivery.isBatch ? null : this.#result)
      const errors = failed.map((message) => this.#failures.get(message))
      throw errors.length === 1 ? errors[0] : new AggregateError(errors, `${errors.length} records failed.`)
    })
  }

  /** Ends a chain that has not run, so that it is seen all the same. */
  #refuse(chain: Chain, error: Error): Promise<void> {
    return running.run(chain, async () => {
      chain.request.error = error
      for (const { onError } of this.#pipeline.places.first ?? []) await onError(chain.request)
      chain.close(true)
    })
  }

  /** Whether the record is done. */
  async #runRecord(batch: Delivery, message: Message, mayRun: boolean): Promise<boolean> {
    const outer = this.#chain.invocation
    const delivery = batch.of(message)
    const invocation = new Invocation(delivery, this.#context, outer)
    invocation.handler = outer.handler
    const input = { body: delivery.payload }
    const event = {
      ...(kindOf(delivery.event) === 'Object' && (delivery.event as object)),
      record: message.record,
      input,
    }
    const isLate = performance.now() >= outer.endsAt - outer.margin
    if (mayRun && !isLate) {
      const chain = new WatchedChain(invocation)
      chain.batch = this.#chain
      // The outcome holds the error.
      this.#result = await this.#pipeline.run(chain, event, this.#context).catch(() => undefined)
    } else {
      this.#blocked ??= notRun('an earlier one that it must follow has failed')
      this.#late ??= notRun('the function was about to time out')
      const chain = new Chain(invocation)
      attachNew(chain, event, this.#context)
      await this.#refuse(chain, mayRun ? this.#late : this.#blocked)
    }

    const { status = 500, failure }: Partial<Outcome> = invocation.outcome ?? {}
    if (status < 400) {
      if (invocation.notes.replayed) this.#replayed++
      return true
    }
    this.#failures.set(message, failure ? failure.error : new Error('The handler reported this record as failed.'))
    // The metric record takes the status that matters most to an alarm: a bug's, else an outage's, else a refusal's.
    const own = mayRun && isLate ? 503 : status
    if (weightOf(own) > weightOf(this.#status)) this.#status = own
    return false
  }
}

function weightOf(status: number): number {
  return status === 503 ? 4.5 : Math.floor(status / 100)
}
