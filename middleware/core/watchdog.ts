import { ServiceUnavailableError } from '../errors/classes.ts'
import type { Invocation } from './invocation.ts'

/** The longest delay that `setTimeout` takes. */
const MAX_DELAY = 2 ** 31 - 1

/** The part of the timeout margin that hooks may use. The rest is for the closing log line and the answer. */
const HOOKS_SHARE = 0.6

/**
 * Makes sure that an answer is sent before Lambda stops the function. Shortly before the deadline it fails the handler,
 * so that `onError` hooks still have time to run. If a hook hangs too, it fails the whole chain a little later.
 */
export class Watchdog {
  /** The handler's third argument. Most handlers never read the signal, so it is made on demand. */
  readonly handlerOptions: { readonly signal: AbortSignal } = new SignalHolder(this)
  #abort: AbortController | undefined
  #expired: Error | undefined
  #timer: NodeJS.Timeout | undefined
  #failHandler: ((error: Error) => void) | undefined
  #failChain: ((error: Error) => void) | undefined

  constructor({ deadline, timeoutMarginMs: margin }: Invocation) {
    const delay = deadline - margin - performance.now()
    if (delay <= MAX_DELAY) this.#timer = setTimeout(() => this.#expire(margin), Math.max(0, Math.floor(delay)))
  }

  #expire(margin: number): void {
    const error = new ServiceUnavailableError('The request took too long. Try again.', {
      cause: new DOMException('The function is about to time out.', 'TimeoutError'),
    })
    this.#expired = error
    this.#timer = setTimeout(() => this.#failChain?.(error), margin * HOOKS_SHARE)
    this.#failHandler?.(error)
    this.#abort?.abort(error)
  }

  get signal(): AbortSignal {
    this.#abort ??= new AbortController()
    if (this.#expired) this.#abort.abort(this.#expired)
    return this.#abort.signal
  }

  /** Throws if the time is up. */
  check(): void {
    if (this.#expired) throw this.#expired
  }

  /** Rejects when the handler's time is up. */
  limitHandler<T>(handler: PromiseLike<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#failHandler = reject
      handler.then(resolve, reject)
    })
  }

  /** Rejects when the time for the hooks is up too. */
  limitChain<T>(chain: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#failChain = reject
      chain.then(resolve, reject)
    })
  }

  stop(): void {
    clearTimeout(this.#timer)
  }
}

/** A class, because an object literal with a getter is slow to create. */
class SignalHolder {
  readonly #watchdog: Watchdog

  constructor(watchdog: Watchdog) {
    this.#watchdog = watchdog
  }

  get signal(): AbortSignal {
    return this.#watchdog.signal
  }
}
