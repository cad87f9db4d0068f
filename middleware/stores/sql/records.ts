import { randomUUID } from 'node:crypto'
import type { Claim } from '../key-value.ts'
import type { RecordFields, RecordPage, RecordQuery, RecordWrite } from '../records.ts'
import { ConditionFailedError, idOf, type Key } from '../store.ts'
import { type Dialect, nowInSeconds } from './dialects/dialect.ts'
import { escapeKey, keyOf, recordOf, rowOf, TABLE, withKeys } from './rows.ts'
import { join, type Query, raw, type Statement, sql } from './statement.ts'

const MAX_ROWS = 100
/** MySQL's hexadecimal parameters double this, and MariaDB's default `max_allowed_packet` is 16 MB. */
const MAX_CHARACTERS = 2_000_000

/** Splits a list into the parts that one statement can take. */
function* inBatches<T>(items: Iterable<T>, sizeOf: (item: T) => number = () => 0): Generator<T[]> {
  let batch: T[] = []
  let size = 0
  for (const item of items) {
    if (batch.length === MAX_ROWS || (batch.length > 0 && size + sizeOf(item) > MAX_CHARACTERS)) {
      yield batch
      batch = []
      size = 0
    }
    batch.push(item)
    size += sizeOf(item)
  }
  if (batch.length > 0) yield batch
}

export interface Reservation {
  key: Key
  attempt: string
}

const keyOfWrite = (write: RecordWrite): Key =>
  'save' in write ? write.save : 'claim' in write ? write.claim : write.remove

/** The statements that read and write the library's table, on one connection. */
export class Records {
  readonly #dialect: Dialect
  readonly query: Query

  constructor(dialect: Dialect, query: Query) {
    this.#dialect = dialect
    this.query = query
  }

  /** In the order of `keys`. */
  async load(keys: readonly Key[]): Promise<(RecordFields | undefined)[]> {
    const found = new Map<string, RecordFields | undefined>()
    for (const batch of inBatches(keys)) {
      const rows = await this.query(sql`SELECT pk, sk, data FROM ${TABLE} WHERE ${withKeys(batch)}`)
      for (const row of rows) found.set(idOf(keyOf(row)), recordOf(row))
    }
    // Half of a surrogate pair comes back from the database as U+FFFD.
    return keys.map(({ pk, sk }) => found.get(idOf({ pk: pk.toWellFormed(), sk: sk.toWellFormed() })))
  }

  async list({ pk, after, limit, descending }: RecordQuery): Promise<RecordPage> {
    if (!Number.isSafeInteger(limit) || limit < 1) throw new RangeError('limit must be a whole number above 0.')
    const start = after === undefined ? raw('') : sql` AND sk ${raw(descending ? '<' : '>')} ${escapeKey(after)}`
    const order = raw(descending ? 'DESC' : 'ASC')
    const rows = await this.query(
      sql`SELECT pk, sk, data FROM ${TABLE} WHERE pk = ${escapeKey(pk)}${start} ORDER BY sk ${order} LIMIT ${raw(String(limit))}`,
    )
    const records = rows.flatMap((row) => {
      const record = recordOf(row)
      return record ? [{ ...record, ...keyOf(row) }] : []
    })
    const last = rows[limit - 1]
    return { records, last: last && keyOf(last).sk }
  }

  claim(key: Key, claim: Claim): Promise<boolean> {
    return this.#dialect.claim(this.query, key, rowOf(key, claim), claim.attempt)
  }

  async release(key: Key, attempt: string): Promise<void> {
    await this.query(sql`DELETE FROM ${TABLE} WHERE ${withKeys([key])} AND attempt = ${attempt} AND done = 0`)
  }

  /**
   * Applies writes. If any has a condition, a transaction must be open. Of two writes to one key, the later one counts.
   * @param reserved the keys that this transaction has claimed already, by `idOf`. Those without a write are freed
   */
  async write(writes: readonly RecordWrite[], reserved: ReadonlyMap<string, Reservation> = new Map()): Promise<void> {
    const rows = new Map<string, Statement>()
    const removals = new Map([...reserved].map(([id, { key }]) => [id, key]))
    for (const write of writes) {
      const key = keyOfWrite(write)
      const id = idOf(key)
      const needsClaim = 'claim' in write && reserved.get(id)?.attempt !== write.record.attempt
      const holds =
        'claim' in write ? !needsClaim || (await this.claim(key, write.record)) : await this.#check(key, write.if)
      if (!holds) throw write.onFailure?.() ?? new ConditionFailedError([{ check: key }])
      rows.delete(id)
      removals.delete(id)
      if ('remove' in write) removals.set(id, key)
      else if (!needsClaim) rows.set(id, rowOf(key, write.record))
    }
    for (const batch of inBatches(rows.values(), ({ values }) => String(values.at(-1)).length)) {
      await this.query(this.#dialect.upsert(join(batch, ', ')))
    }
    for (const batch of inBatches(removals.values()))
      await this.query(sql`DELETE FROM ${TABLE} WHERE ${withKeys(batch)}`)
  }

  /** Whether a write's condition holds. If it does, the key stays locked until the transaction ends. */
  async #check(key: Key, expected: 'absent' | Record<string, unknown> | undefined): Promise<boolean> {
    if (expected === undefined) return true
    // A missing row cannot be locked, so a placeholder is inserted, which the write then replaces.
    if (expected === 'absent') return this.claim(key, { attempt: randomUUID(), done: false, expiresAt: 0 })
    const [row] = await this.query(sql`SELECT data FROM ${TABLE} WHERE ${withKeys([key])} FOR UPDATE`)
    const record = row && recordOf(row)
    return record !== undefined && Object.entries(expected).every(([name, value]) => record[name] === value)
  }

  /** Deletes one batch of expired rows, and returns whether there may be more. */
  async removeExpired(): Promise<boolean> {
    const isExpired = sql`expires_at <= ${nowInSeconds()}`
    // Deleting by key locks those rows only. On MySQL, deleting a range would lock the gaps between them too.
    const rows = await this.query(
      sql`SELECT pk, sk FROM ${TABLE} WHERE ${isExpired} ORDER BY expires_at LIMIT ${raw(String(MAX_ROWS))}`,
    )
    if (rows.length > 0) await this.query(sql`DELETE FROM ${TABLE} WHERE ${withKeys(rows.map(keyOf))} AND ${isExpired}`)
    return rows.length === MAX_ROWS
  }
}
