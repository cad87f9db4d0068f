// A pool that gets its password from `secret()`, on servers that really check it. The secret is in a mock service.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import mysql from 'mysql2/promise'
import pg from 'pg'
import { endpoint, transactional } from '../../../../middleware/index.ts'
import { secret } from '../../../../middleware/secrets/secrets-manager.ts'
import { mysqlStore, postgresStore } from '../../../../middleware/stores/sql/index.ts'
import { send } from '../../../support/chains.ts'
import { until } from '../../../support/wait.ts'
import { secretService } from '../../secrets/service.ts'
import { ENGINES, startServer } from './servers.ts'

process.env.DB_PASSWORD_SECRET_ID = 'shop/db'

const SETUPS = {
  PostgreSQL: {
    async createUser(query) {
      await query('CREATE USER shop SUPERUSER')
      const [{ hba_file }] = await query('SHOW hba_file')
      await query(`COPY (VALUES ('host all shop all scram-sha-256'), ('host all tester all trust')) TO '${hba_file}'`)
      await query('SELECT pg_reload_conf()')
    },
    setPassword: (value) => `ALTER USER shop PASSWORD '${value}'`,
    open(address, password) {
      const pool = new pg.Pool({ ...address, database: 'postgres', password })
      return { pool, store: postgresStore(pool) }
    },
    async dropConnection(pool) {
      ;(await pool.connect()).release(true)
    },
  },
  MariaDB: {
    createUser: (query) => query("GRANT ALL ON *.* TO shop@localhost IDENTIFIED BY 'unused'"),
    setPassword: (value) => `ALTER USER shop@localhost IDENTIFIED BY '${value}'`,
    open(address, password) {
      const pool = mysql.createPool({ ...address, database: 'mysql' })
      return { pool, store: mysqlStore(pool, { password }) }
    },
    async dropConnection(pool) {
      ;(await pool.getConnection()).destroy()
    },
  },
}

for (const [name, { createUser, setPassword, open, dropConnection }] of Object.entries(SETUPS)) {
  test(`${name}: a pool signs in with a secret, recovers from a failed read, and follows a rotation`, async (t) => {
    const engine = ENGINES[name]
    // A server of its own, because this changes who may sign in.
    const server = await startServer(engine)
    const admin = engine.pool(server.url, 1)
    const values = {}
    await secretService(t, values)
    const dbPassword = secret('DB_PASSWORD', { maxAgeSeconds: 0 })
    const { pool, store } = open(
      { host: '127.0.0.1', port: Number(new URL(server.url).port), user: 'shop' },
      dbPassword.get,
    )
    t.after(async () => {
      await Promise.all([pool.end(), admin.end()])
      await server.stop()
    })
    const query = (text) => engine.query(admin, text)
    await createUser(query)
    await query(setPassword('first-password'))
    const handler = endpoint('GET /things')
      .use([dbPassword, transactional({ store })])
      .handler(() => engine.query(store.connection(), 'SELECT 1 AS one'))

    values['shop/db'] = 'wrong-password'
    await until('the server to check passwords', async () => {
      const { status } = await send(handler)
      if (status === 200) await dropConnection(pool)
      return status >= 500
    })
    values['shop/db'] = { status: 400, type: 'ThrottlingException' }
    assert.equal((await send(handler)).status, 503)
    values['shop/db'] = 'first-password'
    assert.deepEqual((await send(handler)).body, [{ one: 1 }])

    await query(setPassword('second-password'))
    values['shop/db'] = 'second-password'
    await dropConnection(pool)
    assert.deepEqual((await send(handler)).body, [{ one: 1 }])
  })
}
