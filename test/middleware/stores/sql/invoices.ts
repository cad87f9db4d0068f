import { randomUUID } from 'node:crypto'
import { after } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { endpoint, transactional } from '../../../../middleware/index.ts'
import { lambdaContext } from '../../../../middleware/testing/index.ts'
import { send } from '../../../support/chains.ts'
import { until } from '../../../support/wait.ts'
import { ADAPTERS } from './adapters.ts'
import { proxyTo } from './proxy.ts'
import { createDatabase, ENGINES } from './servers.ts'

export const INSERT = 'INSERT INTO invoice (ref) VALUES (?)'

/** A database of each kind for one test file, with the tables `invoice` and `account`, and helpers that use them. */
export async function databasesForFile() {
  const all = await Promise.all(Object.entries(ENGINES).map(([name, engine]) => withInvoices(name, engine)))
  after(() => Promise.all(all.map(({ database }) => database.close())))
  return all
}

async function withInvoices(name, engine) {
  const database = await createDatabase(engine)
  await database.query('CREATE TABLE invoice (ref varchar(200) NOT NULL)')
  await database.query('CREATE TABLE account (id varchar(200) PRIMARY KEY, cents integer NOT NULL)')

  /** The driver's own pool, and each client that goes through `sqlStore`. `run` sends a statement in the transaction. */
  const clients = {
    [name](options) {
      const store = database.open(options)
      return { store, run: (text, values, connection = store.connection()) => engine.query(connection, text, values) }
    },
  }
  for (const [client, adapt] of Object.entries(ADAPTERS)) {
    clients[`${name} with ${client}`] = (options) => adapt(engine, database.open(options).pool, options)
  }
  return {
    name,
    engine,
    database,
    clients,
    open: clients[name],
    stored: async (ref) => (await database.query('SELECT ref FROM invoice WHERE ref = ?', [ref])).length,
    async newAccount() {
      const id = randomUUID()
      await database.query('INSERT INTO account VALUES (?, 0)', [id])
      return id
    },
    noOpenTransactions: () =>
      until(
        'all transactions to end',
        () => sleep(120).then(async () => (await database.query(engine.openTransactions)).length === 0),
        30_000,
      ),
    /** A proxy that closes when the test ends, and `at`, the option that opens a store behind it. */
    async proxy(t) {
      const proxy = await proxyTo(database.port)
      t.after(proxy.close)
      return Object.assign(proxy, { at: database.urlAt(proxy.port) })
    },
  }
}

/** A transactional endpoint. Calling the result sends it a request, with an idempotency key if one is given. */
export function poster(store, work, middlewares = [], options = {}) {
  const handler = endpoint('POST /invoices')
    .use([transactional({ store, ...options }), ...middlewares])
    .handler(work)
  return (key = undefined, timeoutMs = 60_000) =>
    send(handler, 'POST /invoices', { headers: key ? { 'idempotency-key': key } : {} }, lambdaContext({ timeoutMs }))
}
