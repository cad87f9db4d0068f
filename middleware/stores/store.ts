import { ConflictError, ServiceUnavailableError } from '../errors/classes.ts'

export interface Key {
  pk: string
  sk: string
}

/** A key as one string, for use in a map. */
export const idOf = ({ pk, sk }: Key): string => JSON.stringify([pk, sk])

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
    /** Makes the error to throw if the condition fails. Default: a `ConditionFailedError`, which is a 409. */
    onFailure?: () => Error
  }

export interface Query extends Placeholders {
  pk: string
  /** Only sort keys that start with this. */
  prefix?: string
  /** Only sort keys after this one. Pass the previous page's `last`. */
  after?: string
  /** How many items to read, before `filter`. */
  limit?: number
  descending?: boolean
  filter?: string
}

export interface CallOptions {
  /** The time limit for the whole call, including retries. */
  timeoutMs?: number
}

export interface WriteOptions extends CallOptions {
  /**
   * Whether the write is safe to apply twice, so that it may be retried after a lost reply. Default: true only for a
   * put or a delete without a condition.
   */
  repeatable?: boolean
}

/** One DynamoDB table with the string keys `pk` and `sk`. Every read is consistent, and every call has a deadline. */
export interface Store {
  /** The table's name, if it was given as an option. It lets `idempotent` refuse a table other than the transaction's. */
  readonly tableName?: string
  get(key: Key, options?: CallOptions): Promise<Item | undefined>
  /** Returns the items in the order of `keys`. Each round trip reads up to 100. */
  getMany(keys: readonly Key[], options?: CallOptions): Promise<(Item | undefined)[]>
  /** Reads one page. If there may be more items, `last` is the sort key to pass as `after`. */
  query(query: Query, options?: CallOptions): Promise<{ items: Item[]; last?: string }>
  /** Runs one write. An update returns the updated item. */
  write(write: Exclude<Write, { check: Key }>, options?: WriteOptions): Promise<Item | undefined>
  /** Applies all the writes or none of them, at most once. Conflicts with other transactions are retried. */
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

/**
 * A shorter time limit for optional calls (cache, rate limit), so that time is left for the calls that a request needs.
 */
export const OPTIONAL_CALL: { timeoutMs: number } = { timeoutMs: 2000 }

export const MAX_TRANSACTION_WRITES = 100

/** Stored as `v` on each of the library's items, so that a later release knows how to read the item. */
export const FORMAT_VERSION = 1

/**
 * Converts a time to the unit of the TTL attribute, `expiresAt`. DynamoDB may delete an item days after it has expired,
 * so readers must check the attribute too.
 */
export function epochSeconds(milliseconds: number): number {
  return Math.ceil(milliseconds / 1000)
}
