import type { Key } from '../../store.ts'
import type { Isolation } from '../../transactions.ts'
import type { Query, Statement } from '../statement.ts'

export interface TransactionSettings {
  isolation?: Isolation
  /** After this long without progress, the server should end the transaction by itself. */
  limitMs?: number
}

/** The SQL that differs between PostgreSQL and MySQL. */
export interface Dialect {
  /** OpenTelemetry's `db.system.name`. */
  system: string
  /** Matches comments and literals, which may hold a user's data. An unterminated one matches to the end. */
  literals: RegExp
  /** A string as the driver should be given it. */
  parameter(text: string): unknown
  /** Creates the library's table. */
  schema: readonly string[]
  /** Returns a row if the schema exists. */
  schemaProbe: Statement
  /**
   * The statements that begin a transaction.
   * @param begun the client has already sent BEGIN
   */
  begin(settings: TransactionSettings, begun: boolean): string[]
  /** Undoes the session settings that `begin` made for `limitMs`, if they outlast the transaction. */
  resetLimits?: string
  /** Fails if the transaction that `begin` began has been aborted or has ended. */
  assertActive: string
  /** Whether any statement fails in that case, so that `assertActive` is only needed if there is no other. */
  failsOnceAborted: boolean
  /** Inserts or replaces rows made by `rowOf`. */
  upsert(rows: Statement): Statement
  /** Stores a row made by `rowOf`, unless the key has a live row of another attempt. Waits for an uncommitted one. */
  claim(query: Query, key: Key, row: Statement, attempt: string): Promise<boolean>
  increment(query: Query, key: Key, expiresAt: number | null): Promise<number>
}

/** The clock is the function's own, as it is for the readers that check `expiresAt`. */
export const nowInSeconds = (): number => Math.floor(Date.now() / 1000)
