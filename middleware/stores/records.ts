import type { Claim } from './key-value.ts'
import type { CallOptions, Key } from './store.ts'

/**
 * A record's fields: JSON data, or bytes at the top level. The names `pk`, `sk` and `v` are reserved.
 * `expiresAt` is in epoch seconds. The database may delete the record from then on, but does so late, so check it when
 * you read. A record without `expiresAt` is kept until it is removed.
 */
export interface RecordFields {
  expiresAt?: number
  [field: string]: unknown
}

/** Makes a write depend on the record that is stored under its key. */
export interface RecordCondition {
  /** `absent`: there is no record, or it has expired. An object: there is a record, and these fields have these values. */
  if?: 'absent' | Record<string, string | number | boolean>
  /** The error to throw if the condition does not hold. Default: a `ConditionFailedError`, which is a 409. */
  onFailure?: () => Error
}

/** A write that every database engine understands. `claim` has the condition of `KeyValueStore.claim`. */
export type RecordWrite =
  | ({ save: Key; record: RecordFields } & RecordCondition)
  | ({ remove: Key } & RecordCondition)
  | { claim: Key; record: Claim; onFailure?: () => Error }

export interface RecordQuery {
  pk: string
  /** Only sort keys past this one. */
  after?: string
  /** The most records to return. */
  limit: number
  descending?: boolean
}

export interface RecordPage {
  records: (Key & RecordFields)[]
  /** The sort key to pass as `after` for the next page, if there may be one. */
  last?: string
}

/** Keyed records on any database that has transactions. These calls are not part of a running transaction. */
export interface RecordStore {
  load(key: Key, options?: CallOptions): Promise<RecordFields | undefined>
  /** Replaces the whole record. */
  save(key: Key, record: RecordFields, options?: CallOptions & RecordCondition): Promise<void>
  /** Stores the claim and returns true, unless another attempt's claim is there and has not expired. */
  claim(key: Key, claim: Claim, options?: CallOptions): Promise<boolean>
  /** One page of the records with this partition key, in the order of their sort keys. */
  list(query: RecordQuery, options?: CallOptions): Promise<RecordPage>
  /** Removes the records, 100 to a round trip. A key that has no record is ignored. */
  remove(keys: readonly Key[], options?: CallOptions): Promise<void>
}
