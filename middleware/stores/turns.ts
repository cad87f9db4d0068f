import { deadlineIn } from '../core/current.ts'
import { StoreUnavailableError } from './store.ts'

/** The AWS SDK's default socket limit. Lambda allows a function 1024 files and sockets in all. */
const MAX_CALLS = 50

/**
 * Limits how many calls a store has in progress. The others wait in a queue, and their timeout counts from the store's
 * latest answer. So a long queue that keeps moving is not an outage, and a stalled queue fails as soon as one call would.
 */
export class Turns {
  readonly #waiting = new Set<() => void>()
  #running = 0
  #answeredAt = 0

  /** Runs `call` with the time that it has left. That time is 0 if the call timed out in the queue. */
  async take<T>(timeoutMs: number, call: (leftMs: number) => Promise<T>): Promise<T> {
    const start = performance.now()
    const invocationDeadline = deadlineIn(Number.POSITIVE_INFINITY)
    const left = (): number =>
      Math.min(Math.max(start, this.#answeredAt) + timeoutMs, invocationDeadline) - performance.now()
    if (this.#running < MAX_CALLS) this.#running++
    else if (!(await this.#wait(left))) return call(0)
    let answered = true
    try {
      return await call(left())
    } catch (error) {
      answered = !(error instanceof StoreUnavailableError)
      throw error
    } finally {
      if (answered) this.#answeredAt = performance.now()
      const [next] = this.#waiting
      if (next) next()
      else this.#running--
    }
  }

  #wait(left: () => number): Promise<boolean> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined
      const end = (hasTurn = true): void => {
        this.#waiting.delete(end)
        clearTimeout(timer)
        resolve(hasTurn)
      }
      const check = (): void => {
        if (left() > 0) timer = setTimeout(check, left())
        else end(false)
      }
      this.#waiting.add(end)
      check()
    })
  }
}
