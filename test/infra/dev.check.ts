import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, globSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { after, test } from 'node:test'
import { readAssembly } from '../../infra/local/assembly.ts'
import { localToken } from '../../infra/local/token-client.ts'
import { clientOf } from '../support/api.ts'
import { launch, projectCopy } from '../support/project.ts'
import { scratchFolder } from '../support/scratch.ts'
import { until } from '../support/wait.ts'

const project = projectCopy()
const root = join(project, 'test/infra/shop')
cpSync(join(import.meta.dirname, 'shop'), root, { recursive: true })
symlinkSync(join(project, 'node_modules'), join(root, 'node_modules'), 'junction')

const script = join(project, 'infra/cli/main.ts')
const TMPDIR = scratchFolder()
const server = launch({ TMPDIR }, { root, command: [process.execPath, script, 'dev', '-c', 'greeting=hello'] })
after(server.interrupt)
const [, url] = await server.said(/The API is at ([^,]+)/)
const call = clientOf(url, await localToken(url))
const assembly = dirname(globSync(join(TMPDIR, '*/Shop.template.json'))[0])

const synths = () => readFileSync(join(root, 'synths.log'), 'utf8').length
const timesSaid = (text) => server.output.stdout.split(text).length - 1
const edit = (file, from, to) =>
  writeFileSync(join(root, file), readFileSync(join(root, file), 'utf8').replace(from, to))
async function reloaded(pattern, change) {
  const from = server.output.stdout.length
  change()
  await server.said(pattern, from)
}

test("it serves a nested stack on another stack's TableV2, a stage with no table, and an imported table", async () => {
  assert.deepEqual((await call('PUT /orders/order')).body, { label: 'first' })
  assert.deepEqual((await call('GET /status', { token: null })).body, { greeting: 'Blue hello', calls: 1 })
  assert.deepEqual((await call('GET /report')).body, { items: [] })
  assert.equal(readAssembly(assembly).tables[0].GlobalSecondaryIndexes[0].IndexName, 'bySk')
  assert.deepEqual(readAssembly(assembly, undefined, { keys: ['id'] }).tables[1].KeySchema, [
    { AttributeName: 'id', KeyType: 'HASH' },
  ])
})

test('a token has the scopes that the routes name, or what was asked for; no kind of authorizer leaves a route open', async () => {
  const tokenFor = async (request) => ({ token: await localToken(url, request) })
  assert.equal((await call('PUT /orders/order', await tokenFor({ claims: { org: 'north' } }))).body.org, 'north')
  assert.equal((await call('PUT /orders/order', await tokenFor({ scope: 'other' }))).status, 403)
  assert.equal((await call('PUT /orders/order', await tokenFor({ claims: { exp: 1 } }))).status, 401)
  assert.equal((await call('GET /report', { token: null })).status, 401)
})

test('a preflight is answered by the API that has the route, with no $default route', async () => {
  const preflight = (path, method) =>
    call(`OPTIONS ${path}`, {
      headers: { origin: 'https://shop.example.com', 'access-control-request-method': method },
    })
  const headers = { 'access-control-allow-origin': 'https://shop.example.com' }
  assert.partialDeepStrictEqual(await preflight('/orders/a', 'PUT'), { status: 204, headers })
  assert.equal((await preflight('/status', 'GET')).status, 404)
})

test('a denied call names the missing declaration, and a stack trace names the source line', async () => {
  assert.equal((await call('PUT /orders/invoice')).status, 500)
  await server.said(/putOrder is not allowed .*Add \{ actions: \['PutItem'\], keys: \['invoice#\*'\] \}/)
  await call('PUT /orders/bug')
  const [, file, line] = await server.said(/A bug\\n +at (?:[^(\\]+\()?([^:]+):(\d+):/)
  assert.match(readFileSync(file, 'utf8').split('\n')[line - 1], /throw new Error\('A bug'\)/)
})

test('a consumer is handed a message, under its own policy', async () => {
  const send = (path, body, headers = {}) => call(`POST /_local/consumers/${path}`, { body, headers })
  assert.partialDeepStrictEqual(await send('ship?id=m1', { id: 1 }), {
    status: 200,
    body: { done: true, id: 'm1', source: 'sqs' },
  })
  for (const source of ['sqs', 'sqs-fifo', 'sns', 'kinesis', 'eventbridge']) {
    assert.equal((await send(`ship?source=${source}`, { id: 1 })).status, 200, source)
    assert.partialDeepStrictEqual(
      await send(`ship?source=${source}`, { id: 2 }),
      { status: 500, body: { done: false } },
      source,
    )
  }
  assert.match((await send('putOrder', {})).body.message, /no such consumer. The app has ship\./)
  assert.equal((await send('ship?source=constructor', {})).status, 400)
  assert.equal((await send('ship?source=raw', '{')).status, 400)
  assert.equal((await send('ship', { id: 1 }, { origin: 'https://shop.example.com' })).status, 403)
})

test('the docs page has each API, and serves no other file', async () => {
  assert.match((await call('GET /docs')).text, /swagger-ui-bundle/)
  const urls = JSON.parse(/\[.*?\]/.exec((await call('GET /_local/docs/start.js')).text)[0])
  const paths = await Promise.all(urls.map(async (path) => Object.keys((await call(`GET ${path}`)).body.paths)))
  assert.deepEqual(paths.flat().sort(), ['/orders/{kind}', '/report', '/status', '/status'])
  for (const file of ['package.json', 'constructor']) assert.equal((await call(`GET /_local/docs/${file}`)).status, 404)
})

test('--stack chooses among stacks, and openapi among APIs', () => {
  const { functions } = readAssembly(assembly, undefined, { stacks: ['Green/Status'] })
  assert.deepEqual(
    functions.map(({ environment }) => environment.GREETING),
    ['Green hello'],
  )
  assert.throws(
    () => readAssembly(assembly, undefined, { stacks: ['Data'] }),
    /No stack Data has an EndpointApi. These do: .*Shop/,
  )
  const openapi = (...args) =>
    spawnSync(process.execPath, [script, 'openapi', '--app', assembly, ...args], { encoding: 'utf8' })
  assert.match(openapi().stderr, /^Choose an API with --api: .*Shop\/Orders\/Api.*\n$/)
  assert.deepEqual(Object.keys(JSON.parse(openapi('--api', 'Reports/Api').stdout).paths), ['/report'])
})

test('changed code is served without a synth, a broken edit changes nothing, and other functions stay warm', async () => {
  await reloaded(/Reloaded putOrder\./, () => edit('orders/shared/label.ts', 'first', 'second'))
  assert.equal((await call('PUT /orders/order')).body.label, 'second')

  edit('orders/put-order.ts', 'label: LABEL', 'label: (')
  await until('the report of a broken edit', () => server.output.stderr.includes('put-order.ts'))
  assert.equal((await call('PUT /orders/order')).body.label, 'second')

  await reloaded(/Reloaded putOrder\./, () => edit('orders/put-order.ts', 'label: (', "label: 'third'"))
  assert.equal((await call('PUT /orders/order')).body.label, 'third')
  assert.equal((await call('GET /status')).body.calls, 2)

  await reloaded(/Reloaded (?=.*putOrder)(?=.*ship)(?=.*status)/, () => {
    edit('orders/put-order.ts', 'third', 'fourth')
    edit('orders/ship.ts', /:yes/g, ':true')
    edit('status/status.ts', 'calls = 0', 'calls = 10')
  })
  assert.equal((await call('PUT /orders/order')).body.label, 'fourth')
  assert.partialDeepStrictEqual((await call('GET /status')).body, { greeting: 'Blue hello', calls: 11 })
  assert.equal(synths(), 1)
})

test('a changed description brings a synth, and so does a new file, with its route, OpenAPI entry and dashboard row', async () => {
  await reloaded(/Synthesizing/, () => edit('orders/put-order.ts', "'order#*'", "'invoice#*'"))
  const source = readFileSync(join(root, 'status/status.ts'), 'utf8')
  const note = source.replace("'GET /status', { name: 'status', open: true }", "'GET /note', { name: 'getNote' }")
  await reloaded(/Reloaded\./, () => writeFileSync(join(root, 'orders/get-note.ts'), note))

  const statuses = ['PUT /orders/invoice', 'PUT /orders/order', 'GET /note'].map(
    async (request) => (await call(request)).status,
  )
  assert.deepEqual(await Promise.all(statuses), [200, 500, 200])
  assert.equal((await call('GET /note', { token: null })).status, 401, 'closed by default')
  const documents = await Promise.all(['', '-2', '-3', '-4'].map((n) => call(`GET /_local/docs/openapi${n}.json`)))
  assert.ok(documents.some(({ body }) => body.paths['/note']?.get.operationId === 'getNote'))
  const templates = globSync(join(TMPDIR, '*/*.template.json')).map((path) => readFileSync(path, 'utf8'))
  assert.ok(templates.some((text) => text.includes('getNote: latency')))
})

test('what it does not serve as AWS would is named once, and Ctrl-C leaves nothing', async () => {
  for (const note of [
    'Not served locally',
    'S3::Bucket',
    '--stack): GET /status',
    'authorizer of: GET /report',
    '--keys): made-elsewhere',
  ])
    assert.equal(timesSaid(note), 1, note)
  assert.equal(await server.interrupt(), 0)
  await until('the last of its processes to end', () => {
    try {
      process.kill(-server.child.pid, 0)
    } catch ({ code }) {
      return code === 'ESRCH'
    }
  })
  assert.deepEqual(
    readdirSync(TMPDIR).filter((name) => name.startsWith('middy-aspects')),
    [],
  )
})
