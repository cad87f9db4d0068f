import { StoreUnavailableError } from '../store.ts'
import { timeoutError } from './errors.ts'

/** A counting semaphore. Callers get their slots in the order in which they asked, but urgent ones go first. */
export class Slots {
  readonly #urgent = new Set<() => void>()
  readonly #others = new Set<() => void>()
  #free: number

  constructor(count: number) {
    this.#free = count
  }

  get isFull(): boolean {
    return this.#free === 0
  }

  /** Rejects with a 503 if no slot has become free within `limitMs`, which may be infinite. */
  async take(limitMs: number, isUrgent: boolean): Promise<void> {
    if (this.#free > 0) {
      this.#free--
      return
    }
    const { promise, resolve, reject } = Promise.withResolvers<void>()
    const queue = isUrgent ? this.#urgent : this.#others
    const giveUp = (): void => {
      queue.delete(resolve)
      reject(new StoreUnavailableError(timeoutError(), false))
    }
    const timer = limitMs < 2 ** 31 ? setTimeout(giveUp, Math.max(0, limitMs)) : undefined
    queue.add(resolve)
    await promise
    clearTimeout(timer)
  }

  give(): void {
    const queue = this.#urgent.size > 0 ? this.#urgent : this.#others
    const [next] = queue
    if (!next) this.#free++
    else {
      queue.delete(next)
      next()
    }
  }
}
