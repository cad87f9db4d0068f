import { createSqlStore, type SqlStore, type SqlStoreOptions } from '../create-store.ts'
import { MYSQL } from '../dialects/mysql.ts'
import { POSTGRES } from '../dialects/postgres.ts'
import type { Row } from '../statement.ts'
import type { Lease } from './driver.ts'

/** Connects the store to a client that manages its own connections, such as Prisma. */
export interface SqlAdapter<TTransaction> {
  dialect: 'postgres' | 'mysql'
  /** Runs `work` in a transaction: commits if `work` resolves, and rolls back if it rejects. */
  transaction(work: (transaction: TTransaction) => Promise<void>): PromiseLike<unknown>
  /** Runs one statement and returns its rows. `parts` and `values` are those of a tagged template. */
  query(transaction: TTransaction, parts: TemplateStringsArray, values: unknown[]): PromiseLike<unknown>
  /** The size of the client's pool. With it, the store keeps one connection free for calls outside a transaction. */
  poolSize?: number
}

/** Starts one of the client's transactions, and holds it open until the lease ends it. */
function holdTransaction<T>(adapter: SqlAdapter<T>): Promise<Lease<T>> {
  return new Promise((resolve, reject) => {
    const outcome = Promise.withResolvers<void>()
    const rollBack = (): void => outcome.reject(new Error('The transaction was rolled back.'))
    let hasStarted = false

    function work(transaction: T): Promise<void> {
      // A client that retries would commit an empty transaction, and report that the handler's writes were stored.
      if (hasStarted) return Promise.reject(new Error("The adapter's transaction() must not run its callback twice."))
      hasStarted = true
      resolve({
        connection: transaction,
        identity: {},
        async query(parts, values) {
          const rows = await adapter.query(transaction, Object.assign([...parts], { raw: parts }), values)
          return Array.isArray(rows) ? (rows as Row[]) : []
        },
        async endTransaction(commit) {
          if (commit) outcome.resolve()
          else rollBack()
          await (commit ? ended : ended.catch(() => {}))
        },
        release: rollBack,
        destroy: rollBack,
      })
      return outcome.promise
    }

    const ended = Promise.resolve().then(() => adapter.transaction(work))
    ended.then(() => reject(new TypeError("The adapter's transaction() must call its callback and await it.")), reject)
    // The client stops waiting for `work` if its own timeout passes first.
    outcome.promise.catch(() => {})
  })
}

/**
 * A store on any PostgreSQL or MySQL client that can run a callback in a transaction.
 * @example sqlStore<Prisma.TransactionClient>({ dialect: 'postgres', transaction: (work) => prisma.$transaction(work),
 *   query: (tx, parts, values) => tx.$queryRaw(parts, ...values) })
 */
export function sqlStore<TTransaction>(
  adapter: SqlAdapter<TTransaction>,
  options?: SqlStoreOptions,
): SqlStore<TTransaction> {
  const dialect = adapter?.dialect === 'postgres' ? POSTGRES : adapter?.dialect === 'mysql' ? MYSQL : undefined
  if (!dialect || typeof adapter.transaction !== 'function' || typeof adapter.query !== 'function') {
    throw new TypeError(
      "sqlStore takes { dialect: 'postgres' or 'mysql', transaction(work), query(tx, parts, values) }.",
    )
  }
  const { poolSize } = adapter
  if (poolSize !== undefined && !(Number.isInteger(poolSize) && poolSize > 0)) {
    throw new RangeError(`sqlStore: poolSize must be a whole number above 0, not ${poolSize}.`)
  }
  const acquire = (): Promise<Lease<TTransaction>> => holdTransaction(adapter)
  return createSqlStore(
    { dialect, pool: adapter, poolSize, multipleStatements: false, statementMethods: [], acquire },
    options,
  )
}
