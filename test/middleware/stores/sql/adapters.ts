import { sql as drizzleSql } from 'drizzle-orm'
import { drizzle as drizzleOnMysql } from 'drizzle-orm/mysql2'
import { drizzle as drizzleOnPostgres } from 'drizzle-orm/node-postgres'
import { Kysely, MysqlDialect, PostgresDialect, sql } from 'kysely'
import { sqlStore } from '../../../../middleware/stores/sql/index.ts'

const template = (text) => Object.assign(text.split('?'), { raw: text.split('?') })

/** pg ends the process when a connection dies that an ORM has taken from the pool, unless someone listens. */
const listening = (pool) => pool.on('connect', (client) => client.on('error', () => {}))

/** Clients that manage their own transactions, each behind `sqlStore`. `run` sends a statement in the running one. */
export const ADAPTERS = {
  Kysely({ dialect }, pool, options = undefined) {
    const db = new Kysely({
      dialect:
        dialect === 'postgres' ? new PostgresDialect({ pool: listening(pool) }) : new MysqlDialect({ pool: pool.pool }),
    })
    const query = async (trx, parts, values) => (await sql(parts, ...values).execute(trx)).rows
    const store = sqlStore({ dialect, transaction: (work) => db.transaction().execute(work), query }, options)
    return { store, run: (text, values = [], trx = store.connection()) => query(trx, template(text), values) }
  },
  Drizzle({ dialect }, pool, options = undefined) {
    const db = dialect === 'postgres' ? drizzleOnPostgres(listening(pool)) : drizzleOnMysql(pool)
    async function query(tx, parts, values) {
      const result = await tx.execute(drizzleSql(parts, ...values))
      return result.rows ?? result[0]
    }
    const store = sqlStore({ dialect, transaction: (work) => db.transaction(work), query, poolSize: 10 }, options)
    return { store, run: (text, values = [], tx = store.connection()) => query(tx, template(text), values) }
  },
}
