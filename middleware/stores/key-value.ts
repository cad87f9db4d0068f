import type { CallOptions, Key } from './store.ts'

/**
 * A record without nested values. `expiresAt` is in epoch seconds. A database may delete the record at any time after
 * that, so readers must check `expiresAt` themselves.
 */
export interface StoredRecord {
  expiresAt: number
  [field: string]: string | number | boolean | Uint8Array | undefined
}

/** An idempotency record that belongs to one attempt. It acts as a lock until it is `done`. */
export interface Claim extends StoredRecord {
  attempt: string
  done: boolean
}

/**
 * The database operations that `cache`, `invalidates`, `rateLimit` and `idempotent` need. Each operation must be atomic
 * and strongly consistent, and must reject by its deadline if the database does not respond.
 */
export interface KeyValueStore {
  load(key: Key, options?: CallOptions): Promise<StoredRecord | undefined>
  save(key: Key, record: StoredRecord, options?: CallOptions): Promise<void>
  /** Reads the version of each tag and the record at `key`, in one round trip if possible. */
  versions(
    tags: readonly Key[],
    key: Key | undefined,
    options?: CallOptions,
  ): Promise<{ versions: (string | number)[]; record?: StoredRecord }>
  /** Gives a tag a new version. A version must never be reused, even after the database has lost data. */
  renew(tag: Key, options?: CallOptions): Promise<void>
  /** Adds one to a counter that expires at `expiresAt`, and returns the new total. */
  increment(key: Key, expiresAt: number, options?: CallOptions): Promise<number>
  /**
   * Stores the claim and returns true. Returns false if another attempt has a claim on the key that has not expired.
   */
  claim(key: Key, claim: Claim, options?: CallOptions): Promise<boolean>
  /** Removes this attempt's claim, unless it is done. */
  release(key: Key, attempt: string, options?: CallOptions): Promise<void>
}
