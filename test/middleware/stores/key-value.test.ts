import assert from 'node:assert/strict'
import { test } from 'node:test'
import { tableLayout } from '../../../middleware/stores/dynamodb/layout.ts'
import { keyValueOf } from '../../../middleware/stores/ports.ts'
import { databaseForFile, faults } from '../../support/database.ts'
import { ADAPTERS, newKey } from './adapters.ts'
import { assertUnavailable, conformance, lockOf, recordConformance } from './conformance.ts'
import { tableWith } from './tables.ts'

const database = await databaseForFile()
const [small, sdk] = Object.values(ADAPTERS)

async function on(open, attributes) {
  const { tableName } = attributes ? await tableWith(database, attributes) : database
  return keyValueOf('test', open(database.url, { tableName, layout: attributes && tableLayout(attributes) }))
}

const STORES = {
  dynamoStore: await on(small),
  'sdkStore on a table with other names': await on(sdk, { pk: 'PK', sk: 'SK', expiresAt: 'ttl' }),
  'dynamoStore on a table with no sort key': await on(small, { pk: 'id', sk: false }),
}

for (const [name, store] of Object.entries(STORES)) {
  conformance(name, store)
  test(`${name} keeps its deadline`, () => database.with(/./, faults.hang, () => assertUnavailable(store)))
}

recordConformance('dynamoStore', small(database.url, { tableName: database.tableName }))

test("a hand-written store may throw another copy's ConditionFailedError", async () => {
  const write = () => Promise.reject(Object.assign(new Error(), { name: 'ConditionFailedError' }))
  assert.equal(await keyValueOf('test', { write, transact: write }).claim(newKey(), lockOf('a')), false)
})
