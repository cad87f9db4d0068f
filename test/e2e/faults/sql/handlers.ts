// The endpoint and the consumer under test. Each operation stores an entry and moves a cent between two accounts.
import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import mysql from 'mysql2/promise'
import pg from 'pg'
import {
  audit,
  consumer,
  endpoint,
  idempotent,
  recordChange,
  transactional,
  when,
} from '../../../../middleware/index.ts'
import { mysqlStore, postgresStore } from '../../../../middleware/stores/sql/index.ts'

const { DATABASE_URL, POOL_SIZE, BROKEN } = process.env
const isPostgres = DATABASE_URL.startsWith('postgres')
const pool = isPostgres
  ? new pg.Pool({ connectionString: DATABASE_URL, max: Number(POOL_SIZE), connectionTimeoutMillis: 2000 })
  : mysql.createPool({ uri: DATABASE_URL, connectionLimit: Number(POOL_SIZE), connectTimeout: 2000 })
const store = (isPostgres ? postgresStore : mysqlStore)(pool, { timeoutMs: 1500 })

function run(text, values, connection = store.connection()) {
  let count = 0
  return connection.query(isPostgres ? text.replaceAll('?', () => `$${++count}`) : text, values)
}

async function transfer({ ref, from, to, refusal }) {
  const receipt = randomUUID()
  await run(
    'INSERT INTO entry VALUES (?, ?, ?, ?)',
    [ref, receipt, from, to],
    BROKEN === 'ownConnection' ? pool : undefined,
  )
  await run('UPDATE account SET cents = cents - 1 WHERE id = ?', [from])
  await run('UPDATE account SET cents = cents + 1 WHERE id = ?', [to])
  recordChange({ id: ref, after: { receipt } })
  if (BROKEN === 'leaky' && ref.endsWith('-0')) await (isPostgres ? pool.connect() : pool.getConnection())
  if (refusal === 'throws') throw new RangeError('Refused on purpose.')
  return refusal === 'returns' ? { statusCode: 422 } : { receipt }
}

const middlewares = () => [
  transactional({ store }),
  when(() => BROKEN !== 'forgetful', idempotent({ store })),
  audit({ item: 'entry' }),
]
const post = endpoint('POST /transfers')
  .use(middlewares())
  .handler(({ body }) => transfer(JSON.parse(body)))
const consume = consumer({ name: 'transfer' })
  .use(middlewares())
  .handler(({ input }) => transfer(input.body))

const connectionsInUse = () =>
  isPostgres ? pool.totalCount - pool.idleCount : pool.pool._allConnections.length - pool.pool._freeConnections.length

export async function handler(event, context) {
  const result = await (event.Records ? consume : post)(event, context)
  // A later kill would hide a leak, so the pool is checked after each invocation. It may still be trying to connect.
  for (let waited = 0; connectionsInUse() > 0 && waited < 2500; waited += 20) await sleep(20)
  if (connectionsInUse() > 0) console.log('A connection has leaked.')
  return result
}
