import { randomUUID } from 'node:crypto'
import type { Context } from 'aws-lambda'
import { Delivery } from '../events/delivery.ts'
import type { HttpEvent } from '../events/http/event.ts'
import type { Caller } from '../events/http/identity.ts'
import { type HttpRequest, readRequest } from '../events/http/request.ts'
import type { HttpResponse } from '../events/http/response.ts'
import { shareRequest } from '../events/http/shared-request.ts'
import type { EventSource } from '../events/source.ts'
import { sourceOf } from '../events/sources.ts'
import { scrub } from '../redaction/scrub.ts'
import type { Advice, Level, Observer, Outcome } from './advice.ts'
import type { Description, HandlerDescription } from './description.ts'
import { RunState } from './run-state.ts'

/** A middleware that has started, with the advice that it returned. */
export interface Frame {
  description: Description
  advice: Advice
}

const CORRELATION_ID = /^[\w.:=-]{1,128}$/

let isWarm = false

/** What is known about one Lambda invocation, or one record of a batch. Nested chains, as under a router, share it. */
export class Invocation {
  readonly state: RunState
  readonly coldStart: boolean
  readonly context: Partial<Context>
  readonly source: EventSource
  /** The HTTP request in the event. An authorizer has one too, although it does not answer with an HTTP response. */
  readonly request: HttpRequest | undefined
  /** The same request, but only if the function must answer with an HTTP response. */
  readonly http: HttpRequest | undefined
  /** The correlation id. */
  readonly id: string
  /** When Lambda will stop the function, on the clock of `performance.now()`. */
  readonly deadline: number
  /** How long before the deadline the handler is timed out, so that the answer can still be sent. */
  readonly timeoutMarginMs: number
  /** Headers from `call.setHeader`. They are added to the response last, so no cached or stored response holds them. */
  readonly headers: HttpResponse['headers'] = {}
  readonly notes: Record<string, unknown> = {}
  /** The middlewares that have started, on all of the nested chains, outermost first. */
  readonly frames: Frame[] = []
  /** The values of `call.state`, by the function that made each. */
  readonly middlewareStates = new Map<() => unknown, unknown>()

  delivery: Delivery | undefined
  handler: HandlerDescription | undefined
  caller: Caller | undefined
  tenant: string | undefined
  observer: Observer | undefined

  /** @param batch for a record, the invocation that it is part of. `event` is then the record's `Delivery`. */
  constructor(event: unknown, context: Partial<Context> | undefined, batch?: Invocation) {
    const now = performance.now()
    this.state = new RunState(now)
    this.coldStart =
      batch?.coldStart ?? (!isWarm && process.env.AWS_LAMBDA_INITIALIZATION_TYPE !== 'provisioned-concurrency')
    isWarm = true
    this.context = context ?? {}
    this.source = batch?.source ?? sourceOf(event)
    this.request = this.source.isRequest ? readRequest(event as HttpEvent, () => this.handler?.route) : undefined
    if (this.request) shareRequest(this.request)
    this.http = this.source.answer === 'response' ? this.request : undefined
    if (!this.http) this.delivery = batch ? (event as Delivery) : new Delivery(this.source, event)
    // Set by Lambda's tenant isolation mode.
    this.tenant = batch?.tenant ?? (this.context.tenantId || undefined)
    const sentId = (this.request ?? this.delivery?.message)?.headers?.['x-request-id']
    this.id = sentId !== undefined && CORRELATION_ID.test(sentId) ? sentId : randomUUID()
    this.deadline = batch?.deadline ?? now + (this.context.getRemainingTimeInMillis?.() ?? Number.POSITIVE_INFINITY)
    this.timeoutMarginMs = batch?.timeoutMarginMs ?? Math.min(500, (this.deadline - now) / 5)
  }

  /** The name for logs and metrics. Never a raw path, which would make a new metric for each id. */
  get operation(): string {
    return this.handler?.name ?? this.request?.route ?? this.context.functionName ?? 'handler'
  }

  /** Adds a middleware that has started. If the run has ended already, as after a timeout, its `end` runs at once. */
  enter(frame: Frame): void {
    this.frames.push(frame)
    if (this.state.outcome) this.#runEndAdvice(frame.advice, this.state.outcome)
  }

  /** Ends the run, and calls each middleware's `end`, innermost first. */
  end(status: number, response: unknown): void {
    const outcome = this.state.end(status, response)
    for (const { advice } of this.frames.toReversed()) this.#runEndAdvice(advice, outcome)
    if (this.observer) this.#runEndAdvice(this.observer, outcome)
  }

  #runEndAdvice(advice: Pick<Advice, 'end'>, outcome: Outcome): void {
    try {
      advice.end?.(outcome)
    } catch (error) {
      this.log('warn', 'An invocation could not be recorded', { error })
    }
  }

  /** Logs through the outermost middleware that has a `log` advice, or else to the console. Never throws. */
  log(level: Level, message: string, fields: object): void {
    try {
      const logging = this.frames.find(({ advice }) => advice.log)?.advice
      if (logging) logging.log?.(level, message, fields)
      else {
        const line = { level: level.toUpperCase(), message: scrub(message), correlationId: this.id }
        console[level](JSON.stringify({ ...line, tenant_id: scrub(this.tenant), ...(scrub(fields) as object) }))
      }
    } catch {
      // Logging itself has failed, so there is nowhere to report it.
    }
  }
}
