import { createSqlStore, type SqlStore, type SqlStoreOptions } from '../create-store.ts'
import { POSTGRES } from '../dialects/postgres.ts'
import type { Row } from '../statement.ts'
import { type Driver, ignoreErrorEvent } from './driver.ts'

/** The part of pg's `PoolClient` that the store uses. */
interface PgClient {
  query(text: string, values?: unknown[]): Promise<{ rows: Row[] }>
  release(destroy?: boolean): void
  on(event: 'error', listener: () => void): unknown
  off(event: 'error', listener: () => void): unknown
}

/** The part of pg's `Pool` that the store uses. Both overloads of `connect` are needed to infer the client's type. */
interface PgPool<TClient> {
  connect(): Promise<TClient>
  connect(callback: never): void
  on(event: 'error', listener: () => void): unknown
  off(event: 'error', listener: () => void): unknown
  totalCount: number
  options?: { max?: number }
}

/**
 * A store on your own `pg` pool. It opens no connection until it is first used.
 * @example const store = postgresStore(new pg.Pool({ connectionTimeoutMillis: 3000 }))
 */
export function postgresStore<TClient extends PgClient>(
  pool: PgPool<TClient>,
  options?: SqlStoreOptions,
): SqlStore<TClient> {
  if (typeof pool?.connect !== 'function' || typeof pool.totalCount !== 'number') {
    throw new TypeError('postgresStore takes a pool of the pg package: new pg.Pool(), not a single client.')
  }
  // The pool reports the errors of idle connections. A connection that is in use reports its own.
  pool.off('error', ignoreErrorEvent)
  pool.on('error', ignoreErrorEvent)
  const driver: Driver<TClient> = {
    dialect: POSTGRES,
    pool,
    poolSize: pool.options?.max,
    multipleStatements: true,
    statementMethods: ['query'],
    async acquire() {
      const client = await pool.connect()
      client.on('error', ignoreErrorEvent)
      return {
        connection: client,
        identity: client,
        async query(parts, values) {
          const text = parts.reduce((before, part, index) => `${before}$${index}${part}`)
          return (await client.query(text, values)).rows ?? []
        },
        release() {
          client.off('error', ignoreErrorEvent)
          client.release()
        },
        destroy() {
          client.release(true)
          // pg says goodbye and waits for the server to close. Until then, the pool would not replace the connection.
          Object(client).connection?.stream?.destroy?.()
        },
      }
    },
  }
  return createSqlStore(driver, options)
}
