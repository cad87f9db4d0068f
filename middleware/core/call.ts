import type { Context } from 'aws-lambda'
import type { Delivery } from '../events/delivery.ts'
import { type Caller, callerFrom, gatewayClaims } from '../events/http/identity.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { dataOf, type HttpResponse, toResponse, withData } from '../events/http/response.ts'
import { withoutPathSecrets } from '../redaction/path-secrets.ts'
import { scrub } from '../redaction/scrub.ts'
import type { Level, Notices, Step } from './advice.ts'
import { type Awaitable, inTurn } from './awaitable.ts'
import type { Chain } from './chain.ts'
import type { Description, HandlerDescription } from './description.ts'
import type { Invocation } from './invocation.ts'

/** One invocation, or one record of a batch, as a middleware sees it. */
export class Call<TEvent = unknown> {
  readonly #chain: Chain
  readonly #invocation: Invocation
  /** The correlation id. */
  readonly id: string
  readonly context: Partial<Context>
  readonly coldStart: boolean
  /** `http`, `authorizer`, `sqs`, `sns`, `kinesis`, `dynamodb`, `s3`, `eventbridge`, `direct` or `other`. */
  readonly source: string
  /** The HTTP request. For an authorizer, the request that it must allow or deny. */
  readonly request: HttpRequest | undefined
  /** Fields for the closing log line, such as `{ flag: 'on' }`. */
  readonly notes: Record<string, unknown>

  constructor(chain: Chain) {
    const { invocation } = chain
    this.#chain = chain
    this.#invocation = invocation
    this.id = invocation.id
    this.context = invocation.context
    this.coldStart = invocation.coldStart
    this.source = invocation.source.name
    this.request = invocation.request
    this.notes = invocation.notes
  }

  /** The event, with the fields that outer middlewares have added. */
  get event(): TEvent {
    return this.#chain.request.event as TEvent
  }

  /** The records and payload of an event other than HTTP. After replacing it, send the notice `inputChanged`. */
  get delivery(): Delivery | undefined {
    return this.#invocation.delivery
  }

  set delivery(delivery: Delivery) {
    const { event, message } = delivery
    const { request } = this.#chain
    const isUntouched = request.event === this.#invocation.delivery?.event
    this.#invocation.delivery = delivery
    if (message) this.#chain.addToEvent({ input: { body: message.payload } })
    else if (isUntouched) request.event = event
    else if (typeof event === 'object' && event !== null) this.#chain.addToEvent(event)
  }

  /** For a record, the invocation that it is part of. */
  get batch(): Call | undefined {
    return this.#chain.batch && new Call(this.#chain.batch)
  }

  /** The handler's name, else the route, else the function's name. Never a raw path. */
  get operation(): string {
    return this.#invocation.operation
  }

  /** The options and middlewares of the endpoint or consumer. Undefined on a plain middy chain. */
  get handler(): HandlerDescription | undefined {
    return this.#invocation.handler
  }

  /** The middlewares that have started, outermost first. */
  get middlewares(): Description[] {
    return this.#invocation.frames.map(({ description }) => description)
  }

  /** Whether a middleware that provides this capability has started, or is certain to start. */
  has(provided: string): boolean {
    const { frames, handler } = this.#invocation
    return (
      frames.some(({ description }) => description.provides?.includes(provided)) ||
      (handler?.middlewares.some(({ provides, conditional }) => !conditional && provides?.includes(provided)) ?? false)
    )
  }

  /** The caller that the gateway or a middleware has verified. */
  get caller(): Caller | undefined {
    const invocation = this.#invocation
    invocation.caller ??= this.request && callerFrom(gatewayClaims(this.request), this.request)
    return invocation.caller
  }

  set caller(caller: Caller) {
    this.#invocation.caller = caller
    this.notify('callerChanged')
  }

  /** Keeps cached responses and idempotency keys apart for each tenant. Default: Lambda's `context.tenantId`. */
  get tenant(): string | undefined {
    return this.#invocation.tenant
  }

  set tenant(tenant: string) {
    this.#invocation.tenant = tenant
    this.notify('callerChanged')
  }

  /** The time until Lambda stops the function. */
  get timeLeftMs(): number {
    return this.#invocation.deadline - performance.now()
  }

  /** The result so far, in any form that a handler may return. Set it in `onError` to handle the error. */
  get result(): unknown {
    return this.#chain.request.response
  }

  set result(result: unknown) {
    this.#chain.request.response = result
  }

  /** The result so far as an HTTP response, which may be changed in place. Undefined for other events, and for streams. */
  reply(): HttpResponse | undefined {
    return this.#chain.result.reply()
  }

  /** The result so far as data: for HTTP, the JSON body. Undefined if there is none. */
  get data(): unknown {
    if (!this.#invocation.http) return this.result
    const reply = this.reply()
    return reply && dataOf(reply)?.data
  }

  set data(data: unknown) {
    const reply = this.reply()
    this.result = reply ? withData(reply, data) : data
  }

  /** The data that the handler itself returned. */
  get returned(): unknown {
    return this.#invocation.state.handlerData
  }

  /** Whether the result so far is a success: its status is below 400, and it did not replace an error. */
  get succeeded(): boolean {
    return !this.#invocation.state.recovered && this.#chain.result.status < 400
  }

  /** Whether a middleware has answered in place of the handler. */
  get answered(): boolean {
    return this.#invocation.state.answered
  }

  /** The error on its way out, also if a response has been made of it. */
  get failure(): { error: unknown } | undefined {
    return this.#invocation.state.failure
  }

  /** Whether the answer has gone out already, as after a timeout. */
  get ended(): boolean {
    return this.#invocation.state.outcome !== undefined
  }

  /** Sets a response header, also on an error response. It is added last, so no cached or stored response holds it. */
  setHeader(name: string, value: string | number | boolean): void {
    this.#invocation.headers[name.toLowerCase()] = value
  }

  /**
   * In `after` or `onError`, drops the result or error and answers with this, through the outer middlewares.
   * @param outside a capability. The answer passes every middleware outside its provider, even inner ones.
   */
  answer(result: unknown, outside?: string): Promise<void> {
    return this.#chain.answer(result, outside)
  }

  /** In `onError`, replaces the error. */
  fail(error: unknown): Awaitable<void> {
    this.#chain.request.error = error
    this.#invocation.state.fail(error)
    return this.notify('errorChanged')
  }

  /** Makes the result so far final, because something irreversible has happened. A later error is only logged. */
  seal(): void {
    const reply = this.reply()
    this.#invocation.state.seal(reply ? toResponse(reply, false) : this.result)
  }

  /** Calls the advice of this name in each middleware that has started, outermost first. */
  notify<N extends keyof Notices>(notice: N, ...args: Parameters<Notices[N]>): Awaitable<void> {
    const { frames, observer } = this.#invocation
    const tell = (listener?: Partial<Notices>): unknown =>
      listener?.[notice] && Reflect.apply(listener[notice], listener, args)
    tell(observer)
    return inTurn(frames, ({ advice }) => tell(advice))
  }

  /** State for this invocation. `make` runs on first use and is also the key, so pass the same function each time. */
  state<T>(make: () => T): T {
    const states = this.#invocation.middlewareStates
    if (!states.has(make)) states.set(make, make())
    return states.get(make) as T
  }

  /** Runs `work` inside the `around` advice of the middlewares that have started. */
  step<T>(step: Step, work: () => T): T {
    let proceed = work
    const { frames, observer } = this.#invocation
    for (let index = frames.length - 1; index >= 0; index--) {
      const [advice, inner] = [frames[index]?.advice, proceed]
      if (advice?.around) proceed = () => advice.around?.(step, inner) as T
    }
    return observer?.around ? observer.around(step, proceed) : proceed()
  }

  /** The trace context for an outgoing request or message, such as `traceparent`. Empty without `tracing`. */
  get traceHeaders(): Record<string, string> {
    return this.#invocation.frames.find(({ advice }) => advice.traceHeaders)?.advice.traceHeaders?.() ?? {}
  }

  /** A copy of a value with its credentials hidden, by the same rules as log lines. */
  redact(value: unknown): unknown {
    const logging = this.#invocation.frames.find(({ advice }) => advice.redact)?.advice
    return logging ? logging.redact?.(value) : withoutPathSecrets(scrub(value), this.request)
  }

  /** Writes a redacted line, through the chain's logging if it has any. Never throws. */
  log(level: Level, message: string, fields: object = {}): void {
    this.#invocation.log(level, message, fields)
  }
}
