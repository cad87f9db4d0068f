import type { Claim } from '../key-value.ts'
import type { RecordWrite } from '../records.ts'
import { idOf, type Key } from '../store.ts'
import type { StoreTransaction } from '../transactions.ts'
import { timeLeft } from './connections.ts'
import type { Driver } from './drivers/driver.ts'
import { endsTransaction, isConflict, isMissingTable, isUnavailable, translate, translateOwn } from './errors.ts'
import { type Guardian, guard } from './guard.ts'
import { Records, type Reservation } from './records.ts'
import type { Session } from './session.ts'
import { raw } from './statement.ts'

export type RecordWork<T = unknown> = (records: Records) => Promise<T>

/** What a transaction needs from its store. */
export interface TransactionHost<TConnection> {
  driver: Driver<TConnection>
  timeoutMs: number
  /** Takes a connection and begins a transaction on it. */
  begin(): Promise<Session<TConnection>>
  /** Runs these calls in a transaction of their own. Never rejects. */
  repeat(calls: readonly RecordWork[]): Promise<void>
  /** Called after a commit that wrote records. Never rejects. */
  afterWrites(): Promise<void> | undefined
}

const endedError = (): Error =>
  new Error('The transaction has ended, so its connection can no longer be used. Is an await missing?')

/** A handler's transaction on a SQL database. */
export class SqlTransaction<TConnection> implements StoreTransaction, Guardian {
  readonly maxSize: number = Number.POSITIVE_INFINITY
  readonly translate: (error: unknown) => unknown = translate
  /** Calls that should have been independent, but ran on this connection because the pool has no other. */
  readonly repeatAfterRollback: RecordWork[] = []
  readonly #host: TransactionHost<TConnection>
  readonly #writes: RecordWrite[] = []
  readonly #reserved = new Map<string, Reservation>()
  #session: Session<TConnection>
  #connection: TConnection | undefined
  #rolledBack: Promise<void> | undefined
  #state: 'open' | 'committing' | 'ended' = 'open'
  /** The first error among the application's statements since the last one that succeeded. */
  #failure: { error: unknown } | undefined

  constructor(host: TransactionHost<TConnection>, session: Session<TConnection>) {
    this.#host = host
    this.#session = session
  }

  get size(): number {
    return this.#writes.length
  }

  get hasWrites(): boolean {
    return this.size > 0 || this.#connection !== undefined
  }

  /** The session, while the store's own calls can still run on it. */
  get session(): Session<TConnection> | undefined {
    return this.#state === 'open' && !this.#session.isClosed ? this.#session : undefined
  }

  connection(): TConnection {
    this.checkOpen()
    this.#connection ??= guard(this.#session.lease.connection, this.#host.driver.statementMethods, this)
    return this.#connection
  }

  checkOpen(): void {
    if (this.#state !== 'open') throw endedError()
  }

  run<T>(text: string, send: () => PromiseLike<T>): Promise<T> {
    if (this.#state !== 'open') return Promise.reject(endedError())
    return this.#session.run(text, async () => {
      if (this.#failure && endsTransaction(this.#failure.error)) throw this.#failure.error
      try {
        const result = await send()
        this.#failure = undefined
        return result
      } catch (error) {
        if (!this.#failure || endsTransaction(error)) this.#failure = { error }
        throw error
      }
    })
  }

  add(): never {
    throw new TypeError('transaction().add takes DynamoDB writes. On SQL, run your statements on store.connection().')
  }

  write(write: RecordWrite): void {
    this.#writes.push(write)
  }

  async reserve(key: Key, claim: Claim): Promise<boolean> {
    const deadline = performance.now() + timeLeft(this.#host.timeoutMs)
    for (;;) {
      const session = this.#session
      try {
        const isTaken = await session.within(deadline - performance.now(), () => this.#records().claim(key, claim))
        if (isTaken) this.#reserved.set(idOf(key), { key, attempt: claim.attempt })
        return isTaken
      } catch (error) {
        const isTimeout = Object(error).name === 'TimeoutError'
        if (!isTimeout && !isConflict(error)) throw translateOwn(error)
        await session.within(timeLeft(this.#host.timeoutMs), () => session.rollback(error))
        // When the attempt that holds a key rolls back, MySQL reports a deadlock to all but one of those that wait.
        const isUnused = !this.#connection && this.#reserved.size === 0 && this.repeatAfterRollback.length === 0
        if (isTimeout || !isUnused) return false
        this.#session = await this.#host.begin()
        if (this.#state !== 'open') this.#session.destroy(endedError())
      }
    }
  }

  async commit(): Promise<void> {
    const session = this.#session
    const { timeoutMs, afterWrites } = this.#host
    this.#state = 'committing'
    try {
      await session.within(timeLeft(timeoutMs), () => this.#prepare())
    } catch (error) {
      await this.rollback()
      throw translateOwn(error)
    }
    this.#state = 'ended'
    await session.within(timeLeft(timeoutMs), () => session.commit())
    if (this.size > 0) await afterWrites()
  }

  /** Makes sure that the handler's statements still stand, and stores the queued records. */
  async #prepare(): Promise<void> {
    const { assertActive, failsOnceAborted } = this.#host.driver.dialect
    const mustAssert = !failsOnceAborted || this.size === 0
    try {
      if (mustAssert) await this.#session.query(raw(assertActive))
    } catch (error) {
      throw this.#explainAbort(error)
    }
    try {
      await this.#records().write(this.#writes, this.#reserved)
    } catch (error) {
      throw failsOnceAborted && this.#failure && !isMissingTable(error) ? this.#explainAbort(error) : error
    }
  }

  #explainAbort(error: unknown): unknown {
    const cause = this.#failure?.error ?? error
    if (isUnavailable(error)) return error
    if (isConflict(cause) || isUnavailable(cause)) return cause
    return new Error(
      'The transaction could not commit, because it had already ended. Either a statement failed and its error was ' +
        'caught, or, on MySQL, a statement such as CREATE TABLE committed implicitly.',
      { cause },
    )
  }

  rollback(): Promise<void> | undefined {
    if (this.#state !== 'ended') this.#rolledBack = this.#rollBack()
    return this.#rolledBack
  }

  async #rollBack(): Promise<void> {
    const session = this.#session
    this.#state = 'ended'
    // Queued for the connection before it is given back, so that the next transaction sees these writes.
    const repeated = this.repeatAfterRollback.length > 0 ? this.#host.repeat(this.repeatAfterRollback) : undefined
    await session.within(timeLeft(this.#host.timeoutMs), () => session.rollback(endedError()))
    await repeated
  }

  #records(): Records {
    return new Records(this.#host.driver.dialect, this.#session.query)
  }
}
