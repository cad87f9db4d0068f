import type { Call } from '../../core/call.ts'
import { currentCall } from '../../core/current.ts'
import type { Isolation } from '../transactions.ts'
import { Connections, type OpenOptions, timeLeft } from './connections.ts'
import type { TransactionSettings } from './dialects/dialect.ts'
import type { Driver } from './drivers/driver.ts'
import { translateOwn } from './errors.ts'
import { Records } from './records.ts'
import type { Session } from './session.ts'
import { type RecordWork, SqlTransaction } from './transaction.ts'

export interface Operation {
  timeoutMs: number
  /** A `lock` is a write that may be lost when the running transaction rolls back. */
  kind: 'read' | 'write' | 'lock'
  /** It is several statements that must be one transaction. It is then never sent twice. */
  atomic?: boolean
  /** Whether the server is told to end that transaction when the time is up. */
  serverTimeouts?: boolean
}

/** PostgreSQL's timeouts are 32-bit. An invocation without a context has no deadline at all. */
const MAX_SERVER_LIMIT_MS = 2_000_000_000
const SWEEP_EVERY_MS = 60_000

let enginesMade = 0

/** Runs transactions and single operations on one pool. All the stores on that pool share it. */
export class Engine<TConnection> {
  readonly number: number = ++enginesMade
  readonly #connections: Connections<TConnection>
  readonly #state = (): { transaction?: SqlTransaction<TConnection> } => ({})
  #nextSweepAt = 0

  constructor(driver: Driver<TConnection>) {
    this.#connections = new Connections(driver)
  }

  /** The running invocation's transaction on this pool, also if it has ended. */
  get current(): SqlTransaction<TConnection> | undefined {
    return currentCall()?.state(this.#state).transaction
  }

  async begin(
    call: Call,
    { isolation, timeoutMs, serverTimeouts }: { isolation?: Isolation; timeoutMs: number; serverTimeouts: boolean },
  ): Promise<SqlTransaction<TConnection>> {
    // Lambda stops the function by then. If it is frozen or cut off first, the server must free its locks.
    const limitMs = (): number | undefined =>
      serverTimeouts && call.timeLeftMs < MAX_SERVER_LIMIT_MS ? call.timeLeftMs : undefined
    const begin = (): Promise<Session<TConnection>> =>
      this.#begin({ timeoutMs, forHandler: true }, () => ({ isolation, limitMs: limitMs() }))
    const repeat = (calls: readonly RecordWork[]): Promise<void> =>
      this.runAlone({ timeoutMs, kind: 'write', atomic: true, serverTimeouts }, async (records) => {
        for (const work of calls) await work(records)
      }).catch((error) =>
        call.log('warn', 'A write that was not part of the transaction was lost in its rollback', { error }),
      )
    const host = {
      driver: this.#connections.driver,
      timeoutMs,
      begin,
      repeat,
      afterWrites: () => this.#sweep(timeoutMs),
    }
    const transaction = new SqlTransaction(host, await begin())
    call.state(this.#state).transaction = transaction
    return transaction
  }

  /** Runs an operation that is not part of the running transaction. */
  async run<T>(operation: Operation, work: RecordWork<T>): Promise<T> {
    const transaction = this.#connections.hasSpare ? undefined : this.current
    const session = transaction?.session
    if (!transaction || !session) {
      const result = await this.runAlone(operation, work)
      if (operation.kind !== 'read') await this.#sweep(operation.timeoutMs)
      return result
    }
    // Waiting for a second connection would never end. So it runs in the transaction, and again if that rolls back.
    const result = await session
      .within(timeLeft(operation.timeoutMs), () => work(this.#recordsOn(session)))
      .catch((error) => Promise.reject(translateOwn(error)))
    if (operation.kind === 'write') transaction.repeatAfterRollback.push(work)
    return result
  }

  /** Runs an operation on a connection of its own. */
  async runAlone<T>({ timeoutMs, kind, atomic, serverTimeouts }: Operation, work: RecordWork<T>): Promise<T> {
    const finish = async (session: Session<TConnection>): Promise<T> => {
      const result = await work(this.#recordsOn(session))
      await session.commit()
      return result
    }
    if (!atomic) return this.#connections.open({ timeoutMs, writes: kind !== 'read' }, finish)
    const session = await this.#begin({ timeoutMs }, () => ({ limitMs: serverTimeouts ? timeoutMs : undefined }))
    return session.within(timeLeft(timeoutMs), async () => {
      try {
        return await finish(session)
      } catch (error) {
        await session.rollback(error)
        throw translateOwn(error)
      }
    })
  }

  /** @param settings called once there is a connection, because waiting for one uses up time */
  #begin(options: OpenOptions, settings: () => TransactionSettings): Promise<Session<TConnection>> {
    return this.#connections.open(options, async (session) => {
      await session.begin(settings())
      return session
    })
  }

  #recordsOn(session: Session<TConnection>): Records {
    return new Records(this.#connections.driver.dialect, session.query)
  }

  /**
   * Deletes expired rows after a write: once a minute, and after each write while there are more. The caller waits for
   * it, because Lambda freezes a function that has answered.
   */
  #sweep(callTimeoutMs: number): Promise<void> | undefined {
    if (Date.now() < this.#nextSweepAt || this.#connections.mustWait) return undefined
    // The request can do without it, so most of the time is left for what must follow the write.
    const timeoutMs = timeLeft(callTimeoutMs) / 4
    this.#nextSweepAt = Date.now() + SWEEP_EVERY_MS
    return this.runAlone({ timeoutMs, kind: 'write' }, (records) => records.removeExpired()).then(
      (hasMore) => {
        if (hasMore) this.#nextSweepAt = 0
      },
      (error) => currentCall()?.log('warn', 'Expired records could not be deleted this time', { error }),
    )
  }
}
