import type { Awaitable } from '../core/awaitable.ts'
import type { Call } from '../core/call.ts'
import type { Claim, KeyValueStore } from './key-value.ts'
import type { RecordStore, RecordWrite } from './records.ts'
import type { Key, Write } from './store.ts'

export type Isolation = 'read committed' | 'repeatable read' | 'serializable'

/** Says where a store keeps its data, so that two stores that cannot share a commit can be told apart. */
export interface Database {
  engine: 'dynamodb' | 'sql'
  /** The table's name. Undefined if it is not known when the module loads. */
  id?: string
  /** Tells SQL connection pools apart. Each bundle counts its own, so it cannot be compared between functions. */
  pool?: number
}

/** One transaction, as a database engine runs it. `transactional` decides when it begins and how it ends. */
export interface StoreTransaction {
  /** Queues DynamoDB writes. Throws on any other engine. */
  add(writes: readonly Write[]): void
  /** Queues a record write for the commit. */
  write(write: RecordWrite): void
  /** The number of queued writes. */
  readonly size: number
  /** The most writes that one commit can hold. */
  readonly maxSize: number
  /** Whether a rollback might discard something that the application wrote. */
  readonly hasWrites: boolean
  /**
   * Takes a claim at once and holds it until the transaction ends, so that a concurrent duplicate waits. Returns false
   * if another attempt holds the key. Only engines that hold locks have this method.
   */
  reserve?(key: Key, claim: Claim): Promise<boolean>
  /** Rejects with a `StoreUnavailableError` whose `mayHaveHappened` is true if the outcome is unknown. */
  commit(): Promise<void>
  /** Never fails, and does nothing once the transaction has ended. */
  rollback(): Awaitable<void>
  /** Turns a database error that the handler threw into the 409 or 503 that it stands for. Returns others unchanged. */
  translate?(error: unknown): unknown
}

/** All that the middlewares need from a database that has transactions. */
export type TransactionalStore = RecordStore &
  KeyValueStore & {
    readonly database: Database
    begin(call: Call, options: { isolation?: Isolation }): Awaitable<StoreTransaction>
  }

declare module '../core/description.ts' {
  interface Description {
    /** The database in which it starts the chain's transaction, or whose transaction it must share. */
    commitsTo?: Database
  }
  interface TableAccess {
    /** The access is to the store of the chain's `transactional`, so it is not needed if that is a SQL database. */
    viaTransaction?: boolean
  }
}
