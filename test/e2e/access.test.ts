import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { person, startApi } from '../support/api.ts'
import { tally, times } from '../support/wait.ts'

const api = await startApi({ environment: { RATE_LIMIT_PER_MINUTE: '50' } })
const { call, tokenFor } = api
after(() => api.close())

const ROUTES = {
  read: ['GET /contacts', 'GET /contacts/a', 'GET /export'],
  write: [
    'POST /contacts',
    'PUT /contacts/a',
    'PATCH /contacts/a',
    'DELETE /contacts/a',
    'POST /imports',
    'GET /jobs/a',
  ],
  history: ['GET /contacts/a/history', 'DELETE /contacts/a/history'],
}

test('each role and scope opens its own routes and no others', async () => {
  for (const [identity, rights] of [
    [{ roles: ['viewer'] }, 'read'],
    [{ roles: ['superadmin', 'editor'] }, 'read write'],
    [{ roles: ['admin'] }, 'read write history'],
    [{ roles: [] }, ''],
    [{ scope: 'contacts/read' }, 'read'],
    [{ scope: 'contacts/write' }, 'write'],
    [{ scope: 'openid contacts/admin' }, 'history'],
  ]) {
    const token = await tokenFor(identity)
    for (const [right, routes] of Object.entries(ROUTES)) {
      for (const route of routes)
        assert.equal(
          (await call(route, { token })).status !== 403,
          rights.includes(right),
          `${JSON.stringify(identity)} ${route}`,
        )
    }
  }
})

test('without a valid token the gateway answers 401, but for health, the docs and the fallback', async () => {
  for (const route of Object.values(ROUTES).flat()) {
    for (const token of [null, 'junk', `${api.token.slice(0, -4)}AAAA`]) {
      assert.partialDeepStrictEqual(await call(route, { token }), { status: 401, body: { message: 'Unauthorized' } })
    }
  }
  for (const path of ['/health', '/openapi.json', '/docs', '/docs/swagger-ui.css', '/docs/swagger-ui-bundle.js']) {
    assert.equal((await call(`GET ${path}`, { token: null })).status, 200)
  }
  assert.deepEqual((await call('GET /health')).body, { status: 'UP', database: { status: 'UP' } })
  assert.equal((await call('GET /docs/..%2Findex.js')).status, 404)
})

test('HEAD answers as GET does, and / leads to the docs', async () => {
  const { id } = await api.create()
  for (const path of ['/contacts', `/contacts/${id}`, '/contacts/none', '/health', '/docs']) {
    const get = await call(`GET ${path}`, { headers: { 'accept-encoding': 'gzip' } })
    const head = await fetch(api.url + path, {
      method: 'HEAD',
      headers: { authorization: `Bearer ${api.token}`, 'accept-encoding': 'gzip' },
    })
    assert.deepEqual([head.status, head.headers.get('etag') ?? undefined], [get.status, get.headers.etag])
  }
  await call(`DELETE /contacts/${id}`)
  assert.equal((await fetch(`${api.url}/contacts`, { method: 'HEAD' })).status, 401)
  const home = await fetch(api.url)
  assert.deepEqual([home.status, home.url], [200, `${api.url}/docs`])
})

test('an unknown route is 404, an unknown method 405 with Allow, and a preflight 204', async () => {
  assert.partialDeepStrictEqual(await call('GET /nope', { token: null }), {
    status: 404,
    body: { detail: 'There is no route GET /nope.' },
  })
  assert.partialDeepStrictEqual(await call('POST /contacts/a'), {
    status: 405,
    headers: { allow: 'DELETE, GET, HEAD, PATCH, PUT' },
  })
  assert.equal((await call('DELETE /contacts')).headers.allow, 'GET, HEAD, POST')
  assert.equal((await call('OPTIONS /contacts', { token: null })).status, 204)
})

test('with a limit of 50, exactly 50 of 200 parallel writes across containers get through', async () => {
  const token = await tokenFor({ sub: 'hasty' })
  // Windows follow the clock, so start where one has room.
  const left = 60_000 - (Date.now() % 60_000)
  if (left < 25_000) await sleep(left)
  const write = (n) => call(n % 2 ? 'POST /contacts' : `PUT /contacts/hasty${n}`, { token, body: person() })
  const answers = await times(200, write)
  assert.deepEqual(tally(answers.map(({ status }) => status)), { 201: 50, 429: 150 })
  const output = await Promise.all(answers.map(api.outputOf))
  assert.ok(output.filter(({ metrics }) => metrics[0].ColdStart).length > 2, 'several containers took part')
  assert.equal((await call('GET /contacts', { token })).body.length, 50)
})
