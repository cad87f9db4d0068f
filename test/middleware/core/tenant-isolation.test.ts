// In Lambda's tenant isolation mode, the tenant is in the context and not in the event.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import middy from '@middy/core'
import { cache, consumer, currentCall, endpoint, idempotent } from '../../../middleware/index.ts'
import { invoke, lambdaContext, sqsEvent } from '../../../middleware/testing/index.ts'
import { own, send } from '../../support/chains.ts'
import { databaseForFile } from '../../support/database.ts'

const { store } = await databaseForFile()

const as = (tenantId) => lambdaContext({ tenantId })

for (const [name, method, middleware] of [
  ['cache', 'GET', cache({ ttlSeconds: 60, store })],
  ['idempotent', 'POST', idempotent({ store })],
]) {
  test(`${name} never gives one tenant's answer to another`, async () => {
    const route = `${method} /${randomUUID()}`
    let runs = 0
    const handler = endpoint(route)
      .use(middleware)
      .handler(() => `${currentCall().tenant} ${++runs}`)
    const bodies = []
    for (const tenant of ['blue', 'green', 'blue']) {
      bodies.push((await send(handler, route, { headers: { 'idempotency-key': 'k' } }, as(tenant))).body)
    }
    assert.deepEqual(bodies, ['blue 1', 'green 2', 'blue 1'])
  })
}

test('every log line names the tenant, for a request, a record and a chain without logging', async () => {
  const tenantsIn = ({ logs }) => logs.map((line) => line.tenant_id)
  const request = await send(endpoint('GET /things').handler(Boolean), 'GET /things', {}, as('blue'))
  const records = await invoke(consumer().handler(Boolean), sqsEvent([1, 2]), as('green'))
  const bare = await invoke(middy(Boolean).use(own((call) => call.log('info', 'hello'))), {}, as('red'))
  assert.deepEqual([request, records, bare].map(tenantsIn), [['blue', 'blue'], ['green', 'green'], ['red']])
})

test('a middleware can still set another tenant', async () => {
  const handler = endpoint('GET /things')
    .use(own((call) => void Object.assign(call, { tenant: `${call.tenant}/north` })))
    .handler(() => currentCall().tenant)
  assert.equal((await send(handler, 'GET /things', {}, as('blue'))).body, 'blue/north')
})
