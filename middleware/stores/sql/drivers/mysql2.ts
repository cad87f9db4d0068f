import { createSqlStore, type SqlStore, type SqlStoreOptions } from '../create-store.ts'
import { MYSQL } from '../dialects/mysql.ts'
import { type Driver, ignoreErrorEvent } from './driver.ts'

/** The part of mysql2's promise `PoolConnection` that the store uses. */
interface MysqlConnection {
  query(options: { sql: string; rowsAsArray: boolean; nestTables: boolean }, values: never): Promise<unknown[]>
  release(): void
  destroy(): void
}

/** The part of mysql2's promise `Pool` that the store uses. */
interface MysqlPool<TConnection> {
  getConnection(): Promise<TConnection>
}

export interface MysqlStoreOptions extends SqlStoreOptions {
  /** Gives the current password, such as a secret's `get`. mysql2 itself takes only a fixed one. */
  password?: () => string | Promise<string>
}

/**
 * A store on your own `mysql2/promise` pool, for MySQL or MariaDB. It opens no connection until it is first used.
 * @example const store = mysqlStore(mysql.createPool(process.env.DATABASE_URL))
 */
export function mysqlStore<TConnection extends MysqlConnection>(
  pool: MysqlPool<TConnection>,
  { password, ...options }: MysqlStoreOptions = {},
): SqlStore<TConnection> {
  if (typeof pool?.getConnection !== 'function' || 'promise' in pool) {
    throw new TypeError("mysqlStore takes a pool from 'mysql2/promise'. For a callback pool, pass pool.promise().")
  }
  // To mysql2, a limit of 0 means no limit.
  const limit: number | undefined = Object(pool).pool?.config?.connectionLimit
  const driver: Driver<TConnection> = {
    dialect: MYSQL,
    pool: Object(pool).pool ?? pool,
    poolSize: limit === 0 ? Number.POSITIVE_INFINITY : limit,
    multipleStatements: false,
    statementMethods: ['query', 'execute'],
    async acquire() {
      // The pool copies this configuration for each connection that it opens.
      if (password) Object(pool).pool.config.connectionConfig.password = await password()
      const connection = await pool.getConnection()
      // The promise wrapper is new each time. The pool listens for the first error of the connection inside it, only.
      const inner = Object(connection).connection ?? connection
      inner.off('error', ignoreErrorEvent).on('error', ignoreErrorEvent)
      return {
        connection,
        identity: inner,
        async query(parts, values) {
          // Not `execute`, because a prepared statement pins an RDS Proxy connection.
          const statement = { sql: parts.join('?'), rowsAsArray: false, nestTables: false }
          const [rows] = await connection.query(statement, values as never)
          return Array.isArray(rows) ? rows : [{ insertId: Object(rows).insertId }]
        },
        release: () => connection.release(),
        destroy() {
          connection.destroy()
          // mysql2 closes only its own side, which leaves the socket open for as long as the server is silent.
          inner.stream?.destroy?.()
        },
      }
    },
  }
  return createSqlStore(driver, options)
}
