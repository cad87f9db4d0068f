import type { Dialect } from '../dialects/dialect.ts'
import type { Row } from '../statement.ts'

/** A connection that has been taken from the client's pool. */
export interface Lease<TConnection> {
  connection: TConnection
  /** The physical connection, by which it is recognised the next time. */
  identity: object
  query(parts: readonly string[], values: unknown[]): Promise<Row[]>
  /** Set if the client runs the transaction itself. It has then sent BEGIN already, and this ends the transaction. */
  endTransaction?(commit: boolean): Promise<void>
  /** Returns the connection to the pool. */
  release(): void
  /** Closes the connection, which makes the server roll back. */
  destroy(): void
}

/** What the store needs from a database client. */
export interface Driver<TConnection> {
  dialect: Dialect
  /** The user's pool or adapter. Stores with the same one share their transactions. */
  pool: object
  /** The most connections that the pool opens, if that is known. */
  poolSize: number | undefined
  /** Whether one call to `query` may hold several statements without parameters. */
  multipleStatements: boolean
  /** The connection's methods that take a statement. Empty if the client's statements cannot be intercepted. */
  statementMethods: readonly string[]
  acquire(): Promise<Lease<TConnection>>
}

/** An `error` event that has no listener ends the process. The statement that is affected rejects by itself. */
export function ignoreErrorEvent(): void {}
