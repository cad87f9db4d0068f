import { step } from '../../core/current.ts'
import { StoreUnavailableError } from '../store.ts'
import { describeStatement } from './describe.ts'
import type { TransactionSettings } from './dialects/dialect.ts'
import type { Driver, Lease } from './drivers/driver.ts'
import { isUnavailable, refusesCommit, timeoutError, translate } from './errors.ts'
import { type Query, raw } from './statement.ts'

/** Made once, because capturing a stack trace for every transaction is slow. */
const RELEASED = /* @__PURE__ */ new Error('The connection has been given back to the pool.')

/** The use of one connection, from taking it to giving it back. Its statements run one at a time, each as a step. */
export class Session<TConnection> {
  readonly lease: Lease<TConnection>
  readonly #driver: Driver<TConnection>
  readonly #onClosed: () => void
  /** The statements that are running or waiting, by the function that rejects each. */
  readonly #pending = new Set<(error: unknown) => void>()
  #last: Promise<unknown> = Promise.resolve()
  #closed: { reason: unknown } | undefined
  /** False once the connection has had an error that the next user might meet too. */
  #isReusable = true
  #inTransaction: boolean
  #resetLimits: string | undefined

  constructor(driver: Driver<TConnection>, lease: Lease<TConnection>, onClosed: () => void) {
    this.#driver = driver
    this.lease = lease
    this.#onClosed = onClosed
    this.#inTransaction = lease.endTransaction !== undefined
  }

  get isClosed(): boolean {
    return this.#closed !== undefined
  }

  /** Calls `send` once the earlier statements have finished, unless the session has been closed by then. */
  run<T>(text: string, send: () => PromiseLike<T>): Promise<T> {
    return step(describeStatement(this.#driver.dialect, text), () => {
      const { promise, resolve, reject } = Promise.withResolvers<T>()
      const start = async (): Promise<void> => {
        try {
          if (this.#closed) throw this.#closed.reason
          resolve(await send())
        } catch (error) {
          if (isUnavailable(error)) this.#isReusable = false
          reject(error)
        }
        this.#pending.delete(reject)
      }
      const isIdle = this.#pending.size === 0
      this.#pending.add(reject)
      this.#last = isIdle || this.#closed ? start() : this.#last.then(start)
      return promise
    })
  }

  readonly query: Query = ({ parts, values }) =>
    this.run(parts.join('?'), () =>
      this.lease.query(
        parts,
        values.map((value) => (typeof value === 'string' ? this.#driver.dialect.parameter(value) : value)),
      ),
    )

  /** Runs `work`, and closes the connection if it takes too long. That rejects the statement that `work` waits for. */
  async within<T>(limitMs: number, work: () => Promise<T>): Promise<T> {
    if (limitMs < 1) this.destroy(timeoutError())
    const timer = setTimeout(() => this.destroy(timeoutError()), Math.max(1, limitMs))
    try {
      return await work()
    } finally {
      clearTimeout(timer)
    }
  }

  async begin({ isolation, limitMs }: TransactionSettings): Promise<void> {
    const { dialect, multipleStatements } = this.#driver
    // Whole seconds keep the number of distinct statements small, for clients that prepare each. 0 would mean no limit.
    const roundedMs = limitMs === undefined ? undefined : Math.max(1, Math.ceil(limitMs / 1000)) * 1000
    const statements = dialect.begin({ isolation, limitMs: roundedMs }, this.#inTransaction)
    this.#inTransaction = true
    if (roundedMs) this.#resetLimits = dialect.resetLimits
    for (const text of multipleStatements ? [statements.join('; ')] : statements) await this.query(raw(text))
  }

  /** Commits, if a transaction is open, and gives the connection back. */
  async commit(): Promise<void> {
    if (this.#closed) throw new StoreUnavailableError(this.#closed.reason, false)
    try {
      await this.#end('COMMIT')
    } catch (error) {
      this.destroy(error)
      // Any other error leaves the outcome unknown. It may not even be COMMIT's: ORMs report their failed ROLLBACK's.
      throw refusesCommit(error) ? translate(error) : new StoreUnavailableError(error, true)
    }
  }

  /** Rolls back and gives the connection back. Never rejects. */
  async rollback(reason: unknown): Promise<void> {
    // ROLLBACK would have to wait for a statement that is still running.
    if (this.#pending.size > 0) return this.destroy(reason)
    if (!this.#closed) await this.#end('ROLLBACK').catch(() => this.destroy(reason))
  }

  async #end(command: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    const { endTransaction } = this.lease
    if (endTransaction) {
      await this.#restoreSettings()
      await this.run(command, () => endTransaction(command === 'COMMIT'))
    } else {
      if (this.#inTransaction) await this.query(raw(command))
      await this.#restoreSettings()
    }
    this.#close(RELEASED, this.#isReusable)
  }

  /** Its failure does not change the transaction's outcome. */
  async #restoreSettings(): Promise<void> {
    const statement = this.#resetLimits
    this.#resetLimits = undefined
    try {
      if (statement) await this.query(raw(statement))
    } catch {
      this.#isReusable = false
    }
  }

  /** Closes the connection. Statements that are running or waiting reject with `reason`, and so do later ones. */
  destroy(reason: unknown): void {
    this.#close(reason, false)
  }

  #close(reason: unknown, isReusable: boolean): void {
    if (this.#closed) return
    this.#closed = { reason }
    for (const reject of this.#pending) reject(reason)
    const { lease } = this
    if (isReusable) lease.release()
    // A client that manages its own connections rolls back and reuses this one, so its settings must be restored.
    else if (lease.endTransaction && this.#resetLimits)
      lease.query([this.#resetLimits], []).then(lease.destroy, lease.destroy)
    else lease.destroy()
    this.#onClosed()
  }
}
