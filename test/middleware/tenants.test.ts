import assert from 'node:assert/strict'
import { hash, randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { cache, defineMiddleware, endpoint, idempotent, rateLimit, transactional } from '../../middleware/index.ts'
import { send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'

const database = await databaseForFile()
const { store } = database

/** Gives the number of the run that each call's answer came from. */
function counter(method, ...middlewares) {
  let runs = 0
  const route = `${method} /${randomUUID()}`
  const handler = endpoint(route)
    .use(middlewares)
    .handler(() => ++runs)
  const call = async (claims, { headers = {}, ...options } = {}) => {
    const caller = claims && { id: 'ann', claims }
    const { status, body } = await send(handler, route, {
      caller,
      headers: { 'idempotency-key': 'k', ...headers },
      ...options,
    })
    return status === 200 ? body : status
  }
  return Object.assign(call, { route })
}

const REUSERS = {
  cache: (options, ...ahead) => counter('GET', ...ahead, cache({ ttlSeconds: 60, store, ...options })),
  idempotent: (options, ...ahead) => counter('POST', ...ahead, idempotent({ store, ...options })),
  'idempotent under transactional': (options, ...ahead) =>
    counter('POST', ...ahead, transactional({ store }), idempotent({ store, ...options })),
}

for (const [name, make] of Object.entries(REUSERS)) {
  test(`${name} never gives one tenant's answer to another, and knows a refreshed token`, async () => {
    for (const claim of ['org_id', 'tid', 'tenantId', 'custom:tenant_id', 'https://example.com/workspace']) {
      const call = make({})
      const refreshed = { [claim]: 'north', iat: '2', exp: '3', jti: 'b', auth_time: '1' }
      const runs = [await call({}), await call({ [claim]: 'north', iat: '1' }), await call({ [claim]: 'south' })]
      assert.deepEqual([...runs, await call(refreshed), await call({})], [1, 2, 3, 2, 1], claim)
    }
  })

  test(`${name} keeps other claims, headers and call.tenant apart when told to`, async () => {
    const byClaim = make({ scope: ['shop'], shared: true })
    assert.deepEqual(
      [await byClaim({ shop: 'a' }), await byClaim({ shop: 'b' }), await byClaim({ shop: 'a' })],
      [1, 2, 1],
    )
    const setsTenant = defineMiddleware({ name: 'tenant' }, (call) => {
      call.tenant = call.request.headers['x-shop']
    })
    for (const call of [make({ scope: (event) => event.headers['x-shop'] }), make({}, setsTenant)]) {
      const at = (shop) => call(undefined, { headers: { 'x-shop': shop } })
      assert.deepEqual([await at('a'), await at('b'), await at('a')], [1, 2, 1])
    }
  })

  if (name === 'cache') continue

  test(`${name} replays a format 1 record, whose key holds no tenant`, async () => {
    const call = counter('POST', ...(name === 'idempotent' ? [] : [transactional({ store })]), idempotent({ store }))
    const digest = (value) => hash('sha256', JSON.stringify(value), 'base64url').slice(0, 32)
    const put = {
      pk: `idempotency#${digest([[['caller', null, 'ann'], 'POST', call.route], 'k'])}`,
      sk: 'record',
      v: 1,
      fingerprint: digest([call.route.slice(5), {}, 'application/json', '{"a":1}']),
      attempt: randomUUID(),
      done: true,
      expiresAt: Math.ceil(Date.now() / 1000) + 600,
      response: JSON.stringify({ statusCode: 200, headers: {}, body: '77' }),
    }
    await store.write({ put })
    assert.equal(await call({ org_id: 'north' }, { body: { a: 1 } }), 77)
    assert.ok((await call({ org_id: 'south' }, { body: { a: 2 } })) < 77)
  })
}

test('a cached answer is not shared between tokens that differ in any lasting claim', async () => {
  const call = REUSERS.cache({})
  let runs = 0
  for (const claim of ['plan', 'experiment', 'userid_sid'])
    assert.deepEqual([await call({ [claim]: 'a' }), await call({ [claim]: 'b' })], [++runs, ++runs], claim)
})

test("a key goes by each form of a tenant's claim, in any order, and by no other claim", async () => {
  const call = REUSERS.idempotent({})
  let runs = 0
  for (const claim of ['org', 'activeOrganisation', 'organization_slug'])
    assert.deepEqual([await call({ [claim]: 'a' }), await call({ [claim]: 'b' })], [++runs, ++runs], claim)
  const first = await call({ org: 'a', team: 'b', realm: 'c' })
  for (const claims of [
    { realm: 'c', org: 'a', team: 'b' },
    { team: 'b', realm: 'c', org: 'a', tid: null, org_role: 'admin', steam: 'x' },
  ]) {
    assert.equal(await call(claims), first)
  }
})

test("rateLimit gives one client one allowance, however its address is written, and each tenant's caller their own", async () => {
  const fromEach = async (addresses, format = 'http-api') => {
    const call = counter('POST', rateLimit({ limit: 1, windowSeconds: 1e9, store }))
    const passed = []
    for (const sourceIp of addresses) passed.push((await call(undefined, { sourceIp, format })) !== 429)
    return passed.filter(Boolean).length
  }
  const oneNetwork = [
    '2001:db8:0:7::1',
    '2001:DB8:0:7:aaaa::2',
    '2001:0db8:0000:0007:1:2:3:4',
    '2001:db8::7:0:0:0:9%eth0',
  ]
  assert.equal(await fromEach(oneNetwork), 1)
  assert.equal(await fromEach(['203.0.113.9', '::ffff:203.0.113.9', '::FFFF:cb00:7109', '64:ff9b::203.0.113.9']), 1)
  assert.equal(await fromEach(['203.0.113.9:1111', '203.0.113.9:2222', '203.0.113.9'], 'alb'), 1)
  assert.equal(await fromEach(['[2001:db8::1]:1111', '[2001:db8::2]:2222'], 'alb'), 1)
  assert.equal(
    await fromEach(['2001:db8:0:7::1', '2001:db8:0:8::1', '::ffff:203.0.113.1', '::ffff:203.0.113.2', 'a:b']),
    5,
  )

  const call = counter('POST', rateLimit({ limit: 1, windowSeconds: 1e9, store, scope: 'shop' }))
  const calls = [{ tid: 'a' }, { tid: 'b' }, { tid: 'a', shop: 'x' }, { tid: 'a', iat: '2' }]
  const runs = []
  for (const claims of calls) runs.push(await call(claims))
  assert.deepEqual(runs, [1, 2, 3, 429])
})

test('equal requests replay however they are wrapped, and different ones never do', async () => {
  const upload = async (text) => {
    const form = new FormData()
    form.set('file', new File([text], 'one.csv'))
    const request = new Response(form)
    return { body: await request.bytes(), headers: { 'content-type': request.headers.get('content-type') } }
  }
  const typed = (type, body, more = {}) => ({ body, headers: { 'content-type': type, ...more } })
  const form = (body) => typed('application/x-www-form-urlencoded', body)
  const zipped = (type, text, level) => typed(type, gzipSync(text, { level }), { 'content-encoding': 'gzip' })
  for (const [first, same, other] of [
    [await upload('a,b'), await upload('a,b'), await upload('a,c')],
    [form('a=1&b=x+y'), form('b=x%20y&a=1'), form('a=2&b=x+y')],
    [form('a=%FF'), form('a=%FF'), form('a=%FE')],
    [zipped('text/csv', 'a,b', 1), zipped('text/csv', 'a,b', 9), zipped('text/csv', 'a,c', 1)],
    [{ body: '{"a":1}' }, zipped('application/json', '{ "a": 1 }'), { body: '{"a":2}' }],
    [{ body: '{"id":9007199254740992}' }, { body: '{ "id": 9007199254740992 }' }, { body: '{"id":9007199254740993}' }],
  ]) {
    const call = REUSERS.idempotent({})
    assert.deepEqual([await call({}, first), await call({}, same), await call({}, other)], [1, 1, 422])
  }
})
