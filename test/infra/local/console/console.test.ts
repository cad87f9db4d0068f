// The data behind the console's page. page.check.ts tests the page itself.
import assert from 'node:assert/strict'
import { get } from 'node:http'
import { after, test } from 'node:test'
import { readAssembly } from '../../../../infra/local/assembly.ts'
import { History, MAX_ENTRIES } from '../../../../infra/local/console/history.ts'
import { person, startApi } from '../../../support/api.ts'
import { assemblyOf, mapping, queue, serveAssembly } from '../../../support/local-app.ts'
import { until } from '../../../support/wait.ts'

const api = await startApi({ conform: false })
after(() => api.close())

const read = async (path, { call } = api) => (await call(`GET /_local/console/${path}`)).body
const latest = async (app = api) => read(`invocations/${(await read('invocations', app))[0].id}`, app)

test('with `values: false` no view has a value, while a replay still sends the original request', async () => {
  const contact = person({ lastName: 'Quokka', email: 'quokka@example.com' })
  await api.call('POST /contacts', { body: contact, headers: { 'idempotency-key': 'once' } })
  const original = await latest()
  assert.partialDeepStrictEqual(original, { status: 201, trace: { input: { body: { lastName: '[string]' } } } })

  const { id } = (await api.call(`POST /_local/console/invocations/${original.id}/replay`)).body
  await until('the replay', async () => (await read(`invocations/${id}`)).status)
  // Only the very same body under the same key is answered as a replay.
  assert.partialDeepStrictEqual(await latest(), { status: 201, badges: ['replayed'], cause: { id: original.id } })

  await api.call('GET /contacts?lastName=Quokka')
  await api.call('GET /contacts?lastName=Quokka')
  const hit = await latest()
  assert.ok(hit.badges.includes('cache hit'))
  assert.partialDeepStrictEqual(hit.trace.steps, [{ name: 'cache', outcome: 'answered' }])

  const ids = (await read('invocations')).map(({ id }) => `invocations/${id}`)
  const views = await Promise.all([...ids, 'invocations', 'queues', 'handlers', 'table'].map((path) => read(path)))
  assert.ok(views.at(-1).items.length > 1)
  assert.doesNotMatch(JSON.stringify(views), /quokka|eyJ/i)
  assert.deepEqual(await read('invocations?q=quokka'), [])
})

test('a request that the gateway refuses is listed with the reason', async () => {
  await api.call('GET /contacts', { token: 'expired' })
  assert.partialDeepStrictEqual(await latest(), {
    kind: 'gateway',
    status: 401,
    title: 'GET /contacts',
    canReplay: false,
  })
  assert.match((await latest()).problem, /token is invalid or has expired/)
})

test('the console refuses other hosts and origins, and acts on POST only', async () => {
  const statusOf = (path, headers) =>
    new Promise((resolve) => get(api.url + path, { headers }, (response) => resolve(response.resume().statusCode)))
  for (const path of ['/_local/', '/_local/console/invocations', '/_local/console/table', '/_local/queues']) {
    assert.equal(await statusOf(path, {}), 200, path)
    assert.equal(await statusOf(path, { host: 'rebound.example' }), 403, path)
    assert.equal(await statusOf(path, { origin: 'https://other.example' }), 403, path)
  }
  assert.equal(await statusOf('/_local/console/invocations/1/replay', {}), 404)
  assert.equal(await statusOf('/_local/queues/any/purge', {}), 405)
})

test("a handler's `redact` keys and the secrets of .env.local are hidden in messages, items and plain output", async (t) => {
  const code = 'exports.handler = async ({ Records }) => { console.log(Records[0].body); process.exit(1) }'
  const KeySchema = [{ AttributeName: 'pk', KeyType: 'HASH' }]
  const Properties = { KeySchema, AttributeDefinitions: [{ AttributeName: 'pk', AttributeType: 'S' }] }
  const policy = [{ Effect: 'Allow', Action: 'dynamodb:*', Resource: '*' }]
  const put = `exports.handler = (Item) => fetch(process.env.AWS_ENDPOINT_URL, { method: 'POST',
    headers: { 'x-amz-target': 'DynamoDB_20120810.PutItem' }, body: JSON.stringify({ TableName: 'Table', Item }) }).then(() => 1)`
  const assembly = assemblyOf(
    { worker: { code, environment: { TABLE_NAME: { Ref: 'Table' } } }, writer: { code: put, policy } },
    { Work: queue(), Mapping: mapping('Work', 'worker'), Table: { Type: 'AWS::DynamoDB::Table', Properties } },
  )
  const app = await serveAssembly(t, assembly, { slowRetries: true })
  const stack = readAssembly(assembly)
  stack.functions[0].metadata.hides = ['iban']
  await app.server.deploy(stack, { VENDOR_API_KEY: 'hidden-by-value' })

  const body = { item: 'tea', iban: 'hidden-by-key', password: 'hidden-by-name', note: 'hidden-by-value' }
  const item = Object.fromEntries(Object.entries({ pk: 'a', ...body }).map(([name, S]) => [name, { S }]))
  await app.server.pools[1].invoke(JSON.stringify(item))
  await app.call('POST /_local/queues/Work', { body })
  await until('the crash', async () => (await latest(app)).problem)

  const shown = { item: 'tea', iban: '[redacted]', password: '[redacted]', note: '[redacted]' }
  assert.partialDeepStrictEqual(await latest(app), {
    status: 500,
    problem: 'The runtime exited.',
    lines: [JSON.stringify(shown)],
  })
  assert.deepEqual((await read('queues', app)).queues[0].messages[0].body, shown)
  assert.deepEqual((await read('table', app)).items, [{ pk: 'a', ...shown }])
})

test('the history is bounded by count and by size, keeps what is running, and drops idle runs of a schedule', () => {
  const history = new History((id) => id)
  const spec = { name: 'f', metadata: { name: 'f', kind: 'consumer' } }
  const run = (event, trigger = {}) => history.watch(spec, JSON.stringify(event), trigger).end({ result: 'null' })
  for (let count = 0; count < 3; count++) run({}, { schedule: 'clock' })
  assert.equal(history.entries.length, 1)

  history.watch(spec, '"still running"', {})
  for (let count = 0; count < 2 * MAX_ENTRIES; count++) run(count)
  assert.equal(history.entries.length, MAX_ENTRIES)
  for (let count = 0; count < 8; count++) run('x'.repeat(6_000_000))
  assert.deepEqual(
    history.entries.map(({ event }) => event.length),
    [...Array(5).fill(6_000_002), '"still running"'.length],
  )
})
