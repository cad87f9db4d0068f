import type { Outcome } from './advice.ts'

type State =
  /** No error has been thrown. The handler may or may not have run. */
  | { name: 'running' }
  /** An error is on its way out through `onError`. It stays here if a middleware makes an error response of it. */
  | { name: 'failed'; error: unknown }
  /** A middleware has dropped the error and answered instead, as `idempotent` does with a replay. */
  | { name: 'recovered' }
  /** Something irreversible has happened, such as a commit, so `response` is returned whatever fails later. */
  | { name: 'sealed'; response: unknown; wasRecovered: boolean; lateError?: unknown }

/** Identifies one of the chains that share a run. There are several when a router calls a route's chain. */
type ChainKey = object

/** Reads the handler's own data on demand, since that may take parsing a body. */
export type ReadData = () => { data: unknown } | undefined

/**
 * How one invocation, or one record of a batch, is going. The transitions below are the only way to change it.
 * docs/development.md draws them as a state diagram.
 */
export class RunState {
  readonly #startedAt: number
  readonly #resultOrigins = new Map<ChainKey, 'handler' | 'middleware'>()
  #state: State = { name: 'running' }
  #readHandlerData: ReadData | undefined
  #outcome: Outcome | undefined

  constructor(startedAt: number) {
    this.#startedAt = startedAt
  }

  /** Transition: a chain's handler has returned. Under a router, the route's own handler returns first, and counts. */
  handlerReturned(chain: ChainKey, readData: ReadData): void {
    this.#resultOrigins.set(chain, 'handler')
    this.#readHandlerData ??= readData
  }

  /** Transition: a middleware has answered in place of the handler, or in place of an error. */
  answer(chain: ChainKey): void {
    this.#resultOrigins.set(chain, 'middleware')
    if (this.#state.name === 'failed') this.#state = { name: 'recovered' }
  }

  /** Transition: an error has been thrown, or has replaced an earlier error. A sealed run only notes it. */
  fail(error: unknown): void {
    if (this.#state.name === 'sealed') this.#state = { ...this.#state, lateError: error }
    else this.#state = { name: 'failed', error }
  }

  /** Transition: `response` is final. */
  seal(response: unknown): void {
    this.#state = { name: 'sealed', response, wasRecovered: this.recovered }
  }

  /** Transition: the answer goes out. Code that outlasted a timeout may still run, but cannot change the outcome. */
  end(status: number, response: unknown): Outcome {
    const duration = Math.round((performance.now() - this.#startedAt) * 100) / 100
    this.#outcome ??= { status, duration, response, failure: this.failure }
    return this.#outcome
  }

  /** What gave a chain its result, or undefined if it has no result yet. */
  resultOrigin(chain: ChainKey): 'handler' | 'middleware' | undefined {
    return this.#resultOrigins.get(chain)
  }

  /** Whether a middleware of any of the chains has answered. */
  get answered(): boolean {
    return [...this.#resultOrigins.values()].includes('middleware')
  }

  get hasHandlerReturned(): boolean {
    return this.#readHandlerData !== undefined
  }

  /** The handler's data, as it was before any middleware changed it. */
  get handlerData(): unknown {
    return this.#readHandlerData?.()?.data
  }

  get failure(): { error: unknown } | undefined {
    return this.#state.name === 'failed' ? { error: this.#state.error } : undefined
  }

  /** Whether the result replaced an error. Such a result is never committed, cached or stored for a replay. */
  get recovered(): boolean {
    return this.#state.name === 'recovered' || (this.#state.name === 'sealed' && this.#state.wasRecovered)
  }

  /** The final response, and the last error that was thrown in spite of it. */
  get sealed(): { response: unknown; lateError?: unknown } | undefined {
    return this.#state.name === 'sealed' ? this.#state : undefined
  }

  /** Undefined until the run has ended. */
  get outcome(): Outcome | undefined {
    return this.#outcome
  }
}
