import { setTimeout as sleep } from 'node:timers/promises'
import { deadlineIn } from '../../core/current.ts'
import type { Driver, Lease } from './drivers/driver.ts'
import { isConflict, isUnavailable, timeoutError, translateOwn } from './errors.ts'
import { Session } from './session.ts'
import { Slots } from './slots.ts'

export interface OpenOptions {
  /** For connecting and `start` together, retries included. It runs from the moment that it is the caller's turn. */
  timeoutMs: number
  /** The session is a handler's transaction, and so may last long. */
  forHandler?: boolean
  /** `start` writes, so a failure may leave its outcome unknown. */
  writes?: boolean
}

const MAX_FAILURES = 4

/** How long a call may take from now on: `timeoutMs`, or less if the invocation is about to time out. */
export const timeLeft = (timeoutMs: number): number => deadlineIn(timeoutMs) - performance.now()

/**
 * Takes connections from one pool without deadlocking it. An invocation that holds a transaction may need a second
 * connection, for a rate limit or a cache. So transactions may use all but one of the pool's connections. If there is no
 * second one, the store runs such calls on the transaction's connection.
 */
export class Connections<TConnection> {
  readonly driver: Driver<TConnection>
  /** Whether a connection is kept free for calls outside a transaction. */
  readonly hasSpare: boolean
  readonly #slots: Slots
  readonly #lastUsedAt = new WeakMap<object, number>()
  /** When a connection was last found dead. Those that were idle at the time have probably died with it. */
  #suspectBefore = 0

  constructor(driver: Driver<TConnection>) {
    const { poolSize } = driver
    this.driver = driver
    this.hasSpare = poolSize !== undefined && poolSize > 1
    this.#slots = new Slots(Math.max(1, (poolSize ?? Number.POSITIVE_INFINITY) - 1))
  }

  /** Whether a call outside a transaction would have to wait for a transaction to end. */
  get mustWait(): boolean {
    return !this.hasSpare && this.#slots.isFull
  }

  /**
   * Takes a connection and runs `start` on it. If the connection turns out to be dead, or `start` meets a deadlock, it
   * tries again on another connection. So `start` must be safe to repeat.
   */
  async open<T>(options: OpenOptions, start: (session: Session<TConnection>) => Promise<T>): Promise<T> {
    const needsSlot = options.forHandler || !this.hasSpare
    const giveSlot = (): void => (needsSlot ? this.#slots.give() : undefined)
    let deadline: number | undefined
    let mayHaveHappened = false
    for (let failures = 0; ; ) {
      if (needsSlot) await this.#slots.take(timeLeft(Number.POSITIVE_INFINITY), !options.forHandler)
      deadline ??= deadlineIn(options.timeoutMs)
      const startedAt = performance.now()
      let session: Session<TConnection> | undefined
      try {
        session = await this.#connect(deadline, giveSlot)
        // A socket that died while the function was frozen never answers, so one attempt gets only part of the time.
        const left = deadline - performance.now()
        return await session.within(Math.max(left / 3, Math.min(left, 500)), () =>
          start(session as Session<TConnection>),
        )
      } catch (error) {
        if (session) session.destroy(error)
        else giveSlot()
        const isLost = isUnavailable(error)
        if (isLost && session) {
          this.#suspectBefore = startedAt
          mayHaveHappened ||= options.writes === true
        }
        const mayRetry = isLost ? ++failures < MAX_FAILURES : isConflict(error)
        if (!mayRetry || deadline - performance.now() < 50) throw translateOwn(error, mayHaveHappened)
        await sleep(Math.random() * 20)
      }
    }
  }

  async #connect(deadline: number, onClosed: () => void): Promise<Session<TConnection>> {
    for (;;) {
      const lease = await this.#acquire(deadline - performance.now())
      if ((this.#lastUsedAt.get(lease.identity) ?? Number.POSITIVE_INFINITY) < this.#suspectBefore) lease.destroy()
      else {
        return new Session(this.driver, lease, () => {
          this.#lastUsedAt.set(lease.identity, performance.now())
          onClosed()
        })
      }
    }
  }

  #acquire(limitMs: number): Promise<Lease<TConnection>> {
    return new Promise((resolve, reject) => {
      if (limitMs < 1) throw timeoutError()
      let isLate = false
      const timer = setTimeout(() => {
        isLate = true
        reject(timeoutError())
      }, limitMs)
      this.driver
        .acquire()
        .then((lease) => (isLate ? lease.release() : resolve(lease)), reject)
        .finally(() => clearTimeout(timer))
    })
  }
}
