import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { test } from 'node:test'
import middy from '@middy/core'
import { build } from 'esbuild'
import {
  audit,
  consumer,
  dynamoStore,
  endpoint,
  idempotent,
  transaction,
  transactional,
  when,
} from '../../middleware/index.ts'
import { tablePolicy } from '../../middleware/stores/dynamodb/policy.ts'
import { mysqlStore, postgresStore, sqlStore } from '../../middleware/stores/sql/index.ts'
import { fail, send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { transactionRules } from './transaction-rules.ts'

const { store } = await databaseForFile()

transactionRules('DynamoDB', {
  store,
  write: async (pk) => transaction().add({ put: { pk, sk: randomUUID() } }),
  stored: async (pk) => (await store.query({ pk })).items.length,
})

const unreachable = () => fail(new Error('Nothing may connect here.'))
const someSqlStore = () => sqlStore({ dialect: 'postgres', transaction: unreachable, query: unreachable })

test('stores that cannot share a commit are refused when the module loads, in either order', () => {
  const sql = someSqlStore()
  for (const [one, other] of [
    [store, sql],
    [sql, store],
    [sql, someSqlStore()],
    [dynamoStore({ tableName: 'orders' }), dynamoStore({ tableName: 'keys' })],
  ]) {
    for (const second of [
      idempotent({ store: other }),
      when(() => true, idempotent({ store: other })),
      transactional({ store: other }),
    ]) {
      const both = [transactional({ store: one }), second]
      assert.throws(() => endpoint('POST /things').use(both), /cannot be one commit/)
      assert.throws(() => consumer().use(both.reverse()), /cannot be one commit/)
    }
  }
  for (const same of [sql, dynamoStore({ tableName: 'orders' })]) {
    endpoint('POST /things').use([transactional({ store: same }), idempotent({ store: { ...same } })])
  }
})

test('on a plain chain, and for an inner chain, such stores are refused before the handler runs', async () => {
  const inner = middy(unreachable).use(transactional({ store: someSqlStore() }))
  for (const handler of [
    middy(unreachable).use([transactional({ store }), idempotent({ store: someSqlStore() })]),
    middy((event, context) => inner(event, context)).use(transactional({ store })),
  ]) {
    assert.match((await send(handler, 'POST /things')).error.message, /cannot be one commit/)
  }
})

test('a handler on SQL needs no table access, and one on DynamoDB still does', () => {
  const actions = (given) => {
    const { description } = endpoint('POST /things').use([
      audit({ item: 'thing' }),
      transactional({ store: given }),
      idempotent({ store: given }),
    ])
    return tablePolicy(description, 'arn').map(({ Action }) => Action)
  }
  assert.deepEqual(actions(someSqlStore()), [])
  assert.ok(actions(store).includes('dynamodb:PutItem'))
})

test('options and pools that cannot work are refused with advice', () => {
  assert.throws(() => transactional({ store, isolation: 'serializable' }), /isolation is for SQL/)
  assert.throws(() => transactional({ store: someSqlStore(), isolation: 'snapshot; DROP' }), /is one of/)
  assert.throws(() => postgresStore({ connect() {}, query() {} }), /not a single client/)
  assert.throws(() => mysqlStore({ getConnection() {}, promise() {} }), /pool\.promise\(\)/)
  assert.throws(() => sqlStore({ dialect: 'sqlite', transaction() {}, query() {} }), /'postgres' or 'mysql'/)
  assert.throws(() => someSqlStore().connection(), /needs a running transaction/)
})

test('a bundle that does not import middy-aspects/sql holds none of it', async () => {
  const entryPoints = [join(PROJECT_ROOT, 'middleware/index.ts')]
  const { metafile } = await build({
    entryPoints,
    bundle: true,
    platform: 'node',
    packages: 'external',
    write: false,
    metafile: true,
  })
  const inputs = Object.keys(metafile.inputs).join('\n')
  assert.match(inputs, /transactional\.ts/)
  assert.doesNotMatch(inputs, /stores\/sql/)
})
