import assert from 'node:assert/strict'
import { hash, randomUUID } from 'node:crypto'
import { test } from 'node:test'
import * as z from 'zod'
import { endpoint, idempotent, transactional, validate } from '../../middleware/index.ts'
import { invoke, lambdaContext } from '../../middleware/testing/index.ts'
import { own, send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'

const { store } = await databaseForFile()

/** An endpoint on a route of its own, which answers with the number of its run. */
function counter(...middlewares) {
  let runs = 0
  const path = `/${randomUUID()}`
  const handler = endpoint(`POST ${path}/{provider}`)
    .use(middlewares)
    .handler(() => ++runs)
  const post = (options, provider = 'a', context = undefined) =>
    send(handler, `POST ${path}/${provider}`, options, context)
  return { handler, path, post }
}

const byId = () => idempotent({ store, key: (body) => body.id })
const typed = (type, body) => ({ body, headers: { 'content-type': type } })

test("a webhook's key is read from JSON under any media type, from a form, and from a validated body", async () => {
  const renamed = validate({ body: z.object({ ref: z.string() }).transform(({ ref }) => ({ id: ref })) })
  for (const [first, retry, other, ...ahead] of [
    [{ body: { id: 0, n: 1 } }, { body: { id: 0, n: 2 } }, { body: { id: 1 } }],
    [typed('text/plain', '{"id":"a","n":1}'), typed('text/plain', '{"id":"a"}'), typed('text/plain', '{"id":"b"}')],
    ['id=a&n=1', 'n=2&id=a', 'id=b'].map((body) => typed('application/x-www-form-urlencoded', body)),
    [
      { body: '{"id":9007199254740993}' },
      { body: '{"id":9007199254740993,"n":2}' },
      { body: '{"id":9007199254740992}' },
    ],
    [{ body: { ref: 'a' } }, { body: { ref: 'a', n: 2 } }, { body: { ref: 'b' } }, renamed],
  ]) {
    const { post } = counter(...ahead, byId())
    assert.deepEqual([(await post(first)).body, (await post(retry)).body, (await post(other)).body], [1, 1, 2])
  }
})

test("a webhook's id is apart from another path's, and from an Idempotency-Key, which comes first", async () => {
  const { post } = counter(byId())
  const body = { id: 'k' }
  const keyed = { body, headers: { 'idempotency-key': 'k' } }
  const answers = [await post({ body }), await post({ body }, 'b'), await post(keyed), await post(keyed)]
  assert.deepEqual(
    answers.map((answer) => answer.body),
    [1, 2, 3, 3],
  )
})

test('a request in which the key option finds nothing is handled, with a warning', async () => {
  const { post } = counter(byId())
  for (const answer of [await post({ body: {} }), await post({ body: 'null' }), await post({})]) {
    assert.equal(typeof answer.body, 'number')
    assert.ok(answer.logs.some(({ level, message }) => level === 'WARN' && /gave no key/.test(message)))
  }
})

const digest = (value) => hash('sha256', JSON.stringify(value), 'base64url').slice(0, 32)
const as = (tenantId) => ({ ...lambdaContext(), tenantId })

/** A record as it was stored before Lambda's tenant became part of the key. */
const olderRecord = (owner, payload, response) => ({
  pk: `idempotency#${digest([owner, 'k'])}`,
  sk: 'record',
  v: 1,
  fingerprint: digest(payload),
  attempt: `t-${randomUUID()}`,
  done: true,
  expiresAt: Math.ceil(Date.now() / 1000) + 600,
  response: JSON.stringify(response),
})

for (const [mode, ahead] of Object.entries({ alone: [], 'under transactional': [transactional({ store })] })) {
  const keyed = (claims, body = { a: 1 }) => ({
    body,
    caller: { id: 'ann', claims },
    headers: { 'idempotency-key': 'k' },
  })

  test(`two of Lambda's tenants never share a record, ${mode}`, async () => {
    const sameTenant = own((call) => {
      call.tenant = 'shop'
    })
    for (const first of [[], [sameTenant]]) {
      const { post } = counter(...first, ...ahead, idempotent({ store }))
      const runs = []
      for (const tenant of [undefined, 'blue', 'green', 'blue', undefined])
        runs.push((await post(keyed({}), 'a', as(tenant))).body)
      assert.deepEqual(runs, [1, 2, 3, 2, 1])
    }
  })

  test(`a record stored before Lambda's tenant was part of the key still replays, ${mode}`, async () => {
    for (const [claims, tenant] of [
      [{}, []],
      [{ org_id: 'north' }, ['[["org_id","north"]]']],
    ]) {
      const { post, path } = counter(...ahead, idempotent({ store }))
      const owner = [['caller', null, 'ann'], 'POST', `POST ${path}/{provider}`, ...tenant]
      const payload = [`${path}/a`, {}, 'application/json', '{"a":1}']
      await store.write({ put: olderRecord(owner, payload, { statusCode: 200, headers: {}, body: '77' }) })
      assert.equal((await post(keyed(claims), 'a', as('blue'))).body, 77)
      assert.equal((await post(keyed(claims, { a: 2 }), 'a', as('green'))).body, 1)
    }
    const { handler, path } = counter(...ahead, idempotent({ store }))
    const event = { idempotencyKey: 'k' }
    await store.write({
      put: olderRecord([['credentials', null, null, null], null, `POST ${path}/{provider}`], event, 77),
    })
    assert.equal((await invoke(handler, event, as('blue'))).result, 77)
  })
}
