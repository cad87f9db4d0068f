import { BadRequestError } from '../../errors/classes.ts'
import { fromJson, toJson } from '../../events/json.ts'
import type { RecordFields } from '../records.ts'
import { FORMAT_VERSION, type Key } from '../store.ts'
import { join, type Row, raw, type Statement, sql } from './statement.ts'

export const TABLE_NAME = 'middy_aspects_records'
export const TABLE: Statement = /* @__PURE__ */ raw(TABLE_NAME)

/** Together they fit an index entry on both databases. */
export const MAX_PK_BYTES = 2048
export const MAX_SK_BYTES = 512

/** The columns that `rowOf` fills, in its order. */
export const COLUMNS: Statement = /* @__PURE__ */ raw('pk, sk, expires_at, attempt, done, data')

/** PostgreSQL's text cannot hold U+0000. This escape keeps keys distinct and in order. */
export const escapeKey = (text: string): string => text.replaceAll('\x01', '\x01\x02').replaceAll('\0', '\x01\x01')

const unescapeKey = (text: string): string =>
  text
    .split('\x01\x02')
    .map((part) => part.replaceAll('\x01\x01', '\0'))
    .join('\x01')

/** A key as its columns hold it. MySQL may cut a longer key without an error, which would make two keys one. */
export function keyColumns(key: Key): Key {
  const [pk, sk] = [escapeKey(key.pk), escapeKey(key.sk)]
  if (Buffer.byteLength(pk) > MAX_PK_BYTES || Buffer.byteLength(sk) > MAX_SK_BYTES) {
    throw new BadRequestError(
      `An id is too long: a record's pk has at most ${MAX_PK_BYTES} bytes, its sk ${MAX_SK_BYTES}.`,
    )
  }
  return { pk, sk }
}

/** The condition that selects the rows with these keys. */
export function withKeys(keys: readonly Key[]): Statement {
  const conditions = keys.map(keyColumns).map(({ pk, sk }) => sql`(pk = ${pk} AND sk = ${sk})`)
  return sql`(${join(conditions, ' OR ')})`
}

/** A time as the `expires_at` column takes it: whole epoch seconds, or null for a record that never expires. */
export function expiryColumn(expiresAt: number | undefined): number | null {
  if (expiresAt === undefined) return null
  if (Number.isSafeInteger(Math.ceil(expiresAt))) return Math.ceil(expiresAt)
  throw new TypeError('expiresAt must be a time in epoch seconds.')
}

/**
 * A record as the values of `COLUMNS`. `data` holds the whole record as JSON, with its binary fields in base64 and their
 * names in `binary`. The other columns repeat the fields that statements compare.
 */
export function rowOf(key: Key, record: RecordFields): Statement {
  const { pk, sk } = keyColumns(key)
  const binary = Object.keys(record).filter((name) => record[name] instanceof Uint8Array)
  const data = toJson({ v: FORMAT_VERSION, record, ...(binary.length > 0 && { binary }) }) as string
  const attempt = typeof record.attempt === 'string' ? record.attempt : null
  return sql`(${pk}, ${sk}, ${expiryColumn(record.expiresAt)}, ${attempt}, ${raw(record.done === true ? '1' : '0')}, ${data})`
}

/** MySQL clients return a binary column as bytes. */
export function textOf(column: unknown): string {
  return column instanceof Uint8Array ? Buffer.from(column).toString() : String(column)
}

export const keyOf = (row: Row): Key => ({ pk: unescapeKey(textOf(row.pk)), sk: unescapeKey(textOf(row.sk)) })

/** Undefined for a row in another format than this release reads, and for a counter. */
export function recordOf(row: Row): RecordFields | undefined {
  const {
    v,
    record,
    binary = [],
  } = fromJson(textOf(row.data)) as { v: number; record: RecordFields; binary?: string[] }
  if (v !== FORMAT_VERSION) return undefined
  for (const name of binary) record[name] = Buffer.from(record[name] as string, 'base64')
  return record
}
