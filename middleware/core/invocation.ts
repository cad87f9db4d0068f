import { randomUUID } from 'node:crypto'
import type { Context } from 'aws-lambda'
import { classify } from '../errors/classify.ts'
import { Delivery } from '../events/delivery.ts'
import type { HttpEvent } from '../events/http/event.ts'
import type { Caller } from '../events/http/identity.ts'
import { type HttpRequest, readRequest, shareRequest } from '../events/http/request.ts'
import type { HttpResponse } from '../events/http/response.ts'
import type { EventSource } from '../events/source.ts'
import { sourceOf } from '../events/sources.ts'
import { scrub } from '../redaction/scrub.ts'
import type { Advice, Level, Outcome } from './advice.ts'
import type { Description, HandlerDescription } from './description.ts'

export interface Frame {
  description: Description
  advice: Advice
}

const REQUEST_ID = /^[\w.:=-]{1,128}$/

let warm = false

/** One Lambda invocation, or one record of a consumer's. Chains nested in one another, as under a router, share it. */
export class Invocation {
  readonly startedAt: number = performance.now()
  readonly coldStart: boolean
  readonly context: Partial<Context>
  readonly source: EventSource
  /** Also set for an authorizer, which reads a request but does not answer it. */
  readonly request: HttpRequest | undefined
  /** The request, if the answer is a response to it. */
  readonly http: HttpRequest | undefined
  /** The correlation id. */
  readonly id: string
  /** When Lambda will stop the function, by `performance.now()`, and how long before that we give up. */
  readonly endsAt: number
  readonly margin: number
  /** Headers of this invocation alone. They join the response last, so nothing that keeps a response holds them. */
  readonly headers: HttpResponse['headers'] = {}
  readonly notes: Record<string, unknown> = {}
  /** The middlewares entered so far, outermost first. */
  readonly frames: Frame[] = []
  /** What middlewares keep for this invocation, by the function that made it. */
  readonly states = new Map<() => unknown, unknown>()

  delivery: Delivery | undefined
  handler: HandlerDescription | undefined
  caller: Caller | undefined
  tenant: string | undefined
  /** Reads the handler's data, as it was before any middleware changed it. */
  returned: (() => { data: unknown } | undefined) | undefined
  /** A middleware answered in place of the handler. */
  answered = false
  /** It did so after an error. */
  rescued = false
  /** The response that stands, whatever fails from now on. */
  sealed: { response: unknown; reported?: unknown } | undefined
  failure: { error: unknown } | undefined
  outcome: Outcome | undefined
  /** Code of this invocation may still be running after its outcome. */
  lingers = false

  /** @param batch the invocation that `event`, a delivery of one record, is part of */
  constructor(event: unknown, context: Partial<Context> | undefined, batch?: Invocation) {
    this.coldStart =
      batch?.coldStart ?? (!warm && process.env.AWS_LAMBDA_INITIALIZATION_TYPE !== 'provisioned-concurrency')
    warm = true
    this.context = context ?? {}
    this.source = batch?.source ?? sourceOf(event)
    this.request = this.source.isRequest ? readRequest(event as HttpEvent, () => this.handler?.route) : undefined
    if (this.request) shareRequest(this.request)
    this.http = this.source.answer === 'response' ? this.request : undefined
    if (!this.http) this.delivery = batch ? (event as Delivery) : new Delivery(this.source, event)
    const given = this.request?.headers['x-request-id']
    this.id = given !== undefined && REQUEST_ID.test(given) ? given : randomUUID()
    this.endsAt =
      batch?.endsAt ?? this.startedAt + (this.context.getRemainingTimeInMillis?.() ?? Number.POSITIVE_INFINITY)
    this.margin = batch?.margin ?? Math.min(500, (this.endsAt - this.startedAt) / 5)
  }

  /** A name of bounded variety: never a raw path. */
  get operation(): string {
    return this.handler?.name ?? this.request?.route ?? this.context.functionName ?? 'handler'
  }

  enter(frame: Frame): void {
    this.frames.push(frame)
    if (this.outcome) this.#tell(frame, this.outcome)
  }

  /** The status that the result, or else the error that nobody handled, of an event other than HTTP stands for. */
  statusOf(result: unknown, unhandled: boolean): number {
    const error = unhandled ? this.failure?.error : undefined
    const own = this.source.statusOf?.(result, error)
    if (own || unhandled) return own ?? classify(error).statusCode
    return this.delivery?.message && !this.sealed && this.delivery.failedBy(result)?.length ? 500 : 200
  }

  end(status: number, response: unknown): void {
    const duration = Math.round((performance.now() - this.startedAt) * 100) / 100
    this.outcome = { status, duration, response, failure: this.failure }
    for (const frame of this.frames.toReversed()) this.#tell(frame, this.outcome)
  }

  #tell({ advice }: Frame, outcome: Outcome): void {
    try {
      advice.end?.(outcome)
    } catch (error) {
      this.log('warn', 'An invocation could not be recorded', { error })
    }
  }

  /** Never throws. */
  log(level: Level, message: string, fields: object): void {
    try {
      const taker = this.frames.find(({ advice }) => advice.log)?.advice
      if (taker) taker.log?.(level, message, fields)
      else {
        const line = { level: level.toUpperCase(), message: scrub(message), correlationId: this.id }
        console[level](JSON.stringify({ ...line, ...(scrub(fields) as object) }))
      }
    } catch {
      // There is nowhere left to say so.
    }
  }
}
