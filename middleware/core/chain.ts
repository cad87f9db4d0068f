import { isStreamed } from '../events/http/content.ts'
import { checkSize, dataOf, isResponse, withData } from '../events/http/response.ts'
import type { Advice, HookStep } from './advice.ts'
import { type Awaitable, andThen, inTurn, isThenable } from './awaitable.ts'
import type { Description } from './description.ts'
import type { Frame, Invocation } from './invocation.ts'
import { hasReturnedEarly, returnEarly } from './middy/early-return.ts'
import type { MiddyRequest } from './middy/request.ts'
import { checkNeeds } from './order.ts'
import { Result } from './result.ts'
import type { ReadData } from './run-state.ts'

export interface ChainOptions {
  /** The chain whose handler called this chain, as a router does. Both share one invocation. */
  parent?: Chain
  /** For a record, the chain of the whole batch. */
  batch?: Chain
  /** Whether it is the user's own `middy()` chain, rather than that of an `endpoint()` or a `consumer()`. */
  isPlain?: boolean
}

/** One run of one middy chain. It calls the middlewares' advice in order, and reports each step to the run's state. */
export class Chain {
  /** A pipeline starts with a placeholder, until its first hook gets middy's own request. */
  request: MiddyRequest
  readonly invocation: Invocation
  readonly result: Result
  readonly parent: Chain | undefined
  readonly batch: Chain | undefined
  readonly isPlain: boolean
  /** For a plain chain, the endpoint or consumer from whose code it was called. */
  calledFrom: Chain | undefined
  /** This chain's middlewares that have started, outermost first. */
  readonly #frames: Frame[] = []
  /** The index of the frame whose advice is running. */
  #position = 0

  constructor(request: MiddyRequest, invocation: Invocation, { parent, batch, isPlain = false }: ChainOptions = {}) {
    this.request = request
    this.invocation = invocation
    this.result = new Result(this)
    this.parent = parent
    this.batch = batch ?? parent?.batch
    this.isPlain = isPlain
  }

  /** Adds a middleware that has started. */
  enter(description: Description, advice: Advice): void {
    const frame = { description, advice }
    this.#position = this.#frames.push(frame) - 1
    this.invocation.enter(frame)
    if (advice.add) this.addToEvent(advice.add)
  }

  /** Goes back to a middleware on the way out, and gives its advice. Undefined if the middleware never started. */
  returnTo(description: Description): Advice | undefined {
    this.#position = this.#frames.findLastIndex((frame) => frame.description === description)
    return this.#frames[this.#position]?.advice
  }

  addToEvent(fields: object): void {
    const { request } = this
    if (this.invocation.request) Object.assign(request.event as object, fields)
    // Any other event may be the sender's own payload, which must stay as it was sent, so it is copied.
    else request.event = { ...(typeof request.event === 'object' && request.event), ...fields }
  }

  /** Throws if a middleware needs a capability that no middleware provides. */
  checkNeeds(): void {
    const { frames } = this.invocation
    if (frames.some(({ description }) => description.needs)) checkNeeds(frames.map(({ description }) => description))
  }

  /** Calls the `beforeHandler` advice of this chain's middlewares, outermost first. */
  beforeHandler(): Awaitable<void> {
    return inTurn(
      this.#frames,
      ({ description, advice }) =>
        advice.beforeHandler && this.runHook(description.name, 'before', () => advice.beforeHandler?.()),
    )
  }

  /** Whether a middleware of this chain has answered in place of the handler. */
  get hasAnswered(): boolean {
    return this.invocation.state.resultOrigin(this) === 'middleware'
  }

  /** Gets the result ready for an `after` advice. The first time, it records the handler's data and applies `mapResult`. */
  takeResult(): Awaitable<void> {
    return andThen(this.result.readContent(), () =>
      this.invocation.state.resultOrigin(this) ? undefined : this.#takeHandlerResult(),
    )
  }

  #takeHandlerResult(): Awaitable<void> {
    const { request, invocation } = this
    const result = request.response
    const response = invocation.http && isResponse(result, !this.isPlain) ? result : undefined
    const readData: ReadData = () => (response ? dataOf(response) : { data: result })
    invocation.state.handlerReturned(this, readData)
    // An endpoint or a consumer checks this before its handler. On a plain chain, no code of ours runs at that point.
    if (this.isPlain) this.checkNeeds()

    const mappers = this.#frames.filter(({ advice }) => advice.mapResult).reverse()
    if (mappers.length === 0 || isStreamed(result)) return
    const content = response && (response.statusCode >= 300 || response.statusCode === 204) ? undefined : readData()
    if (!content) return
    const mapped = inTurn(mappers, ({ advice }) =>
      andThen(advice.mapResult?.(content.data), (data) => {
        content.data = data
      }),
    )
    return andThen(mapped, () => {
      request.response = response ? withData(response, content.data) : content.data
    })
  }

  /**
   * Answers in place of the handler or of an error. middy skips all remaining hooks then, so this runs the `after` advice
   * of the outer middlewares itself.
   * @param capability also run that of inner middlewares, up to the one that provides this capability
   */
  async answer(response: unknown, capability?: string): Promise<void> {
    const { request } = this
    const provider = this.#frames.findIndex(
      ({ description }) => capability && description.provides?.includes(capability),
    )
    const outerFrames = this.#frames.slice(0, Math.max(0, this.#position, provider))
    this.invocation.state.answer(this)
    request.error = undefined
    request.response = response
    await this.result.readContent()
    for (const [position, { description, advice }] of [...outerFrames.entries()].reverse()) {
      this.#position = position
      await this.runHook(description.name, 'after', () => advice.after?.())
      // That advice has given an answer of its own, and so has already run the remaining advice.
      if (hasReturnedEarly(request)) return
    }
    await this.leaveEarly()
  }

  /** The last step of `answer`. */
  protected leaveEarly(): Awaitable<void> {
    returnEarly(this.request)
  }

  /** Records the request's error. A sealed run does not fail: the error is logged, and the sealed response is put back. */
  takeError(): void {
    const { request, invocation } = this
    const { sealed } = invocation.state
    invocation.state.fail(request.error)
    if (!sealed) return
    // Each `onError` hook on the way out sees the same error, which is logged only once.
    if (sealed.lateError !== request.error) {
      invocation.log('error', 'A step after the commit failed; the write stands', { error: request.error })
    }
    request.response = sealed.response ?? null
  }

  /** Tells the middlewares that have started that a third-party middleware returned early, so `after` may not run. */
  notifySkipped(handlerHasRun: boolean): Awaitable<unknown> {
    const { state } = this.invocation
    const { error } = this.request
    // The hook that returned may be an `onError` that ran before any of ours.
    if (error !== undefined && !state.failure) state.fail(error)
    if (this.hasAnswered || state.failure) return undefined
    const pending = this.#frames.map(({ advice }) => advice.skipped?.(handlerHasRun)).filter(isThenable)
    return pending.length > 0 ? Promise.all(pending) : undefined
  }

  /** Ends the invocation with the current result, and formats the response. A nested chain leaves both to its parent. */
  finish(): void {
    if (this.parent) return
    const { request, invocation, result } = this
    const { http, state } = invocation
    const { needsFormatting } = result
    const reply = needsFormatting ? result.reply() : undefined
    // A middleware may have changed the body in place since it was last measured.
    if (reply && http) checkSize(reply, http)
    if (!state.outcome) invocation.end(http && !needsFormatting ? 200 : result.status, request.response)
    if (needsFormatting) result.format(reply)
  }

  /** Ends the invocation with an error that no middleware has handled. */
  finishUnhandled(): void {
    const { invocation } = this
    if (!this.parent && !invocation.state.outcome) invocation.end(this.result.unhandledStatus, this.request.response)
  }

  /** Runs one hook of a middleware, where the invocation's observer, if there is one, can time it. */
  runHook<T>(name: string, phase: HookStep['phase'], hook: () => T): T {
    const { observer } = this.invocation
    return observer?.around ? observer.around({ kind: 'middleware', name, phase }, hook) : hook()
  }
}
