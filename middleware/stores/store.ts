import { ConflictError, ServiceUnavailableError } from '../errors/classes.ts'

export interface Key {
  pk: string
  sk: string
}

export type Item = Key & Record<string, unknown>

/** The `#names` and `:values` that an expression uses. */
export interface Placeholders {
  names?: Record<string, string>
  values?: Record<string, unknown>
}

/** One write, with an optional DynamoDB condition expression. */
export type Write = ({ put: Item } | { update: Key; expression: string } | { delete: Key } | { check: Key }) &
  Placeholders & {
    condition?: string
    /** What it means if the condition fails. Default: a 409. */
    onFailure?: () => Error
  }

export interface Query extends Placeholders {
  pk: string
  /** Only sort keys that start with this. */
  prefix?: string
  /** Only sort keys past this one. */
  after?: string
  /** How many items to read, before `filter`. */
  limit?: number
  descending?: boolean
  filter?: string
}

export interface CallOptions {
  /** For the whole call, retries included. */
  timeoutMs?: number
}

export interface WriteOptions extends CallOptions {
  /** Applying it twice does no harm, so it may be sent again after a lost reply. Default: if it is a plain put or delete. */
  repeatable?: boolean
}

/** One DynamoDB table with the string keys `pk` and `sk`. Every read is consistent, and every call has a deadline. */
export interface Store {
  /** The table's name, if it was given as an option. It lets `idempotent` refuse a table other than the transaction's. */
  readonly tableName?: string
  get(key: Key, options?: CallOptions): Promise<Item | undefined>
  /** Gives the items in the order of `keys`, 100 to a round trip. */
  getMany(keys: readonly Key[], options?: CallOptions): Promise<(Item | undefined)[]>
  /** One page. `last` is the sort key to go on from, if there may be more. */
  query(query: Query, options?: CallOptions): Promise<{ items: Item[]; last?: string }>
  /** An update gives the item as it now is. */
  write(write: Exclude<Write, { check: Key }>, options?: WriteOptions): Promise<Item | undefined>
  /** All of the writes or none, and at most once. Conflicts with other transactions are retried. */
  transact(writes: readonly Write[], options?: CallOptions): Promise<void>
}

/** 409: the conditions of the `failed` writes did not hold, and nothing was written. */
export class ConditionFailedError extends ConflictError {
  override name = 'ConditionFailedError'
  declare readonly failed: readonly Write[]
  constructor(failed: readonly Write[]) {
    super('The item was changed by another request. Read it again and retry.')
    // Not enumerable, so that the items stay out of logs.
    Object.defineProperty(this, 'failed', { value: failed })
  }
}

/** 503: the database did not answer in time. If `mayHaveHappened`, a write was sent and its outcome is unknown. */
export class StoreUnavailableError extends ServiceUnavailableError {
  override name = 'StoreUnavailableError'
  readonly mayHaveHappened: boolean
  constructor(cause: unknown, mayHaveHappened: boolean) {
    super('The database is unavailable for the moment. Try again.', { cause })
    this.mayHaveHappened = mayHaveHappened
  }
}

/** Calls that a request can do without (cache, rate limit) get less time, which leaves some for those it cannot. */
export const OPTIONAL_CALL: { timeoutMs: number } = { timeoutMs: 2000 }

export const MAX_TRANSACTION_WRITES = 100

/** Stamped as `v` on each item that the library stores, so that a later release knows how to read it. */
export const FORMAT_VERSION = 1

/** A time as the table's TTL attribute, `expiresAt`, takes it. DynamoDB deletes days late, so readers check it too. */
export function epochSeconds(milliseconds: number): number {
  return Math.ceil(milliseconds / 1000)
}
