import type { Awaitable } from '../core/awaitable.ts'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import type { Claim } from '../stores/key-value.ts'
import type { RecordCondition, RecordFields, RecordStore } from '../stores/records.ts'
import type { Key, Write } from '../stores/store.ts'
import type { StoreTransaction } from '../stores/transactions.ts'

/** DynamoDB writes that will be committed together, after the handler has succeeded. */
export interface Transaction {
  /** Queues DynamoDB writes. On a SQL database it throws: run statements on `store.connection()` instead. */
  add(...writes: Write[]): void
  /** The number of queued writes. */
  readonly size?: number
}

/** What `transaction()` returns and `beforeCommit` receives. All but `add` works on every database. */
export interface RunningTransaction extends Transaction {
  readonly size: number
  /** The most writes that one commit can hold. */
  readonly maxSize: number
  /** The records of the transaction's database, for reads and writes that are not part of the commit. */
  readonly records: RecordStore
  /** Stores a record as part of the commit. If its condition does not hold, the commit fails. */
  save(key: Key, record: RecordFields, condition?: RecordCondition): void
  /** Removes a record as part of the commit. If its condition does not hold, the commit fails. */
  remove(key: Key, condition?: RecordCondition): void
  /** Stores a claim as part of the commit. The commit fails if another attempt's claim is there and has not expired. */
  claim(key: Key, claim: Claim, options?: Pick<RecordCondition, 'onFailure'>): void
  /**
   * On a SQL database, takes a claim at once and holds it until the transaction ends, so that a concurrent duplicate
   * waits. Resolves to false if another attempt holds the key. On DynamoDB, which holds no locks, it returns undefined.
   */
  reserve(key: Key, claim: Claim): Promise<boolean> | undefined
  /**
   * Runs `callback` once, after the commit and before the response. It does not run after a rollback or for a replay.
   * What it throws is only logged.
   */
  afterCommit(callback: () => unknown): void
}

declare module '../core/advice.ts' {
  interface Notices {
    /** The handler has succeeded. Writes added now are part of its commit. */
    beforeCommit(transaction: RunningTransaction): unknown
    afterCommit(): unknown
    /** The commit was sent but never answered, so it may have happened. */
    commitInDoubt(): unknown
  }
}

/** The state of one invocation's transaction. */
export class UnitOfWork implements RunningTransaction {
  readonly records: RecordStore
  readonly engine: StoreTransaction
  readonly callbacks: (() => unknown)[] = []
  /** Inner chains that have joined the transaction and have not succeeded. While there are any, it cannot commit. */
  readonly unfinished = new Map<object, { error?: unknown }>()
  #isOpen = true

  constructor(records: RecordStore, engine: StoreTransaction) {
    this.records = records
    this.engine = engine
  }

  /** Whether it still accepts writes. It stops when the commit or the rollback starts. */
  get isOpen(): boolean {
    return this.#isOpen
  }

  get size(): number {
    return this.engine.size
  }

  get maxSize(): number {
    return this.engine.maxSize
  }

  add(...writes: Write[]): void {
    this.#checkOpen('write')
    this.engine.add(writes)
  }

  save(key: Key, record: RecordFields, condition?: RecordCondition): void {
    this.#checkOpen('write')
    this.engine.write({ ...condition, save: key, record })
  }

  remove(key: Key, condition?: RecordCondition): void {
    this.#checkOpen('write')
    this.engine.write({ ...condition, remove: key })
  }

  claim(key: Key, record: Claim, options?: Pick<RecordCondition, 'onFailure'>): void {
    this.#checkOpen('write')
    this.engine.write({ ...options, claim: key, record })
  }

  reserve(key: Key, claim: Claim): Promise<boolean> | undefined {
    this.#checkOpen('write')
    return this.engine.reserve?.(key, claim)
  }

  afterCommit(callback: () => unknown): void {
    if (typeof callback !== 'function') throw new TypeError('afterCommit takes a function, such as () => sendMail().')
    this.#checkOpen('callback')
    this.callbacks.push(callback)
  }

  commit(): Promise<void> {
    this.#isOpen = false
    return this.engine.commit()
  }

  rollback(): Awaitable<void> {
    this.#isOpen = false
    return this.engine.rollback()
  }

  #checkOpen(what: string): void {
    if (!this.#isOpen) throw new Error(`The transaction has ended, so this ${what} would be lost. Is an await missing?`)
  }
}

export const transactionState = (): { work?: UnitOfWork } => ({})

/** The invocation's transaction, if it has one that is still open. */
export function openTransaction(call: Call): UnitOfWork | undefined {
  const { work } = call.state(transactionState)
  return work?.isOpen ? work : undefined
}

/** The running invocation's transaction, for handlers and repositories under `transactional`. */
export function transaction(): RunningTransaction {
  const work = currentCall()?.state(transactionState).work
  if (!work) throw new Error('transaction() needs transactional() on the chain.')
  return work
}

/**
 * Whether a transaction is open. If so, the handler's success is not final, because the commit may still fail.
 * @example after: () => (inTransaction(call) ? undefined : announce()), afterCommit: announce
 */
export function inTransaction(call: Call): boolean {
  return openTransaction(call) !== undefined
}
