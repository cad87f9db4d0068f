const MAX_WAIT_MS = 30_000

/**
 * Request coalescing ("single flight"). A flight is a handler run in progress. Other requests for the same key wait for
 * its result instead of running the handler again.
 */
export class Flights<T> {
  readonly #running = new Map<string, Promise<T | undefined>>()

  /**
   * Starts a flight, and returns the function that ends it. If it ends with `undefined`, each waiter runs the handler
   * itself.
   */
  lead(key: string): (result: T | undefined) => void {
    const { promise, resolve } = Promise.withResolvers<T | undefined>()
    const finish = (result: T | undefined): void => {
      if (this.#running.get(key) === promise) this.#running.delete(key)
      resolve(result)
    }
    this.#running.set(key, promise)
    return finish
  }

  /**
   * Waits for the flight with this key, if there is one. It waits for at most half of the time left, so that the
   * request can still run the handler itself.
   */
  join(key: string, timeLeftMs: number): Promise<T | undefined> | undefined {
    const flight = this.#running.get(key)
    if (!flight) return undefined
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(0, Math.min(MAX_WAIT_MS, timeLeftMs / 2)), undefined)
      flight.then((result) => {
        clearTimeout(timer)
        resolve(result)
      })
    })
  }
}
