// The edges of a key, a lock and a record.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { Readable } from 'node:stream'
import { test } from 'node:test'
import middy from '@middy/core'
import {
  consumer,
  defineMiddleware,
  endpoint,
  idempotent,
  NotFoundError,
  ServiceUnavailableError,
  transaction,
  transactional,
} from '../../middleware/index.ts'
import { invoke, lambdaContext, sqsEvent } from '../../middleware/testing/index.ts'
import { fail, send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'

const database = await databaseForFile()
const { store } = database

/** Posts with one key to an endpoint of its own, whose handler gets the number of its run. */
function poster(middlewares, act = (run) => run) {
  let runs = 0
  const route = `POST /${randomUUID()}`
  const handler = endpoint(route)
    .use(middlewares)
    .handler(() => act(++runs))
  return ({ headers = {}, ...options } = {}, context = undefined) =>
    send(handler, route, { headers: { 'idempotency-key': 'k', ...headers }, ...options }, context)
}

const errorsOf = ({ logs }) => logs.filter(({ level }) => level === 'ERROR').map(({ error }) => error.message)
const freezeClock = (t) => t.mock.timers.enable({ apis: ['Date'], now: Date.UTC(2031, 0) })

test('a key is remembered for ttlSeconds, and then neither replays nor hides a failure', async (t) => {
  freezeClock(t)
  const middlewares = [transactional({ store }), idempotent({ store, ttlSeconds: 100 })]
  const post = poster(middlewares, (run) => run === 1 || fail(new NotFoundError()))
  await post()
  t.mock.timers.tick(99_000)
  assert.equal((await post()).status, 200)
  t.mock.timers.tick(1000)
  assert.equal((await post()).status, 404)
})

test('a quoted key is the bare one, a stray quote is part of it, and a bad one is named', async () => {
  const post = poster([idempotent({ store })])
  const withKey = async (key) => (await post({ headers: { 'idempotency-key': key } })).body
  const runs = []
  for (const key of ['abc', '"abc"', 'a"bc"', '"ab"c']) runs.push(await withKey(key))
  assert.deepEqual(runs, [1, 1, 2, 3])
  assert.partialDeepStrictEqual((await withKey('""')).errors, [{ in: 'headers', field: 'idempotency-key' }])
})

test('only a form is compared as one', async () => {
  for (const [type, first, other, status] of [
    ['application/x-www-form-urlencoded', 'name=1&age=2', 'age=2&name=1', 200],
    ['text/plain', 'a=1&b=2', 'b=2&a=1', 422],
    ['application/json', 'a=1&b=2', 'b=2&a=1', 422],
    ['application/x-www-form-urlencoded', 'a=x y', 'a=x+y', 422],
    ['application/x-www-form-urlencoded', 'x y=1', 'x+y=1', 422],
    ['multipart/form-data', 'no boundary', 'no boundary', 200],
  ]) {
    const post = poster([idempotent({ store })])
    const headers = { 'content-type': type }
    await post({ headers, body: first })
    assert.equal((await post({ headers, body: other })).status, status, `${type} ${first}`)
  }
})

test('JSON that is nested too deeply to walk is compared by its bytes', async () => {
  const post = poster([idempotent({ store })])
  const statuses = []
  for (const id of ['9007199254740992', '9007199254740992', '9007199254740993'])
    statuses.push((await post({ body: '['.repeat(20_000) + id + ']'.repeat(20_000) })).status)
  assert.deepEqual(statuses, [200, 200, 422])
})

test('a stream is not made twice, nor replayed as something else', async () => {
  const handler = middy(() => ({ statusCode: 200, body: Readable.from(['a']) })).use(idempotent({ store }))
  const post = () => send(handler, 'POST /stream', { headers: { 'idempotency-key': 'k' } })
  assert.deepEqual([(await post()).status, (await post()).error?.statusCode], [200, 409])
})

test('a lock outlasts a timeout by as long as the function may run, but no other error', async (t) => {
  freezeClock(t)
  const named = (name) => Object.assign(new Error('failed'), { name })
  for (const [error, status] of [
    [named('TimeoutError'), 409],
    [new Error('wrapped', { cause: named('AbortError') }), 409],
    [named('PaymentTimeoutError'), 200],
  ]) {
    const post = poster([idempotent({ store })], (run) => run > 1 || fail(error))
    await post({}, lambdaContext({ timeoutMs: 20_000 }))
    t.mock.timers.tick(10_000)
    const { status: second, headers } = await post()
    assert.deepEqual([second, headers['retry-after']], [status, status === 409 ? '1' : undefined], error.name)
    t.mock.timers.tick(11_000)
    assert.equal((await post()).status, 200)
  }
})

test('a lock that is gone by the time it is read is a 409, not a run without one', async () => {
  const gate = Promise.withResolvers()
  const started = Promise.withResolvers()
  const middleware = idempotent({ store: { ...store, get: async () => undefined } })
  const post = poster([middleware], () => started.resolve() ?? gate.promise)
  const first = post()
  await started.promise
  assert.partialDeepStrictEqual(await post(), { status: 409, headers: { 'retry-after': '1' } })
  gate.resolve()
  await first
})

test("an attempt that has lost its lock says so, and leaves the other's record alone", async (t) => {
  freezeClock(t)
  let second
  const post = poster([idempotent({ store })], async (run) => {
    if (run > 1) return run
    t.mock.timers.tick(60_000)
    second = await post()
    return run
  })
  const first = await post()
  assert.deepEqual([first.body, errorsOf(first).length, errorsOf(second), (await post()).body], [1, 1, [], 2])
})

test('a record that cannot be saved or released changes no answer, and is logged', async () => {
  const write = (what, options) =>
    what.put?.done === false ? store.write(what, options) : Promise.reject(new Error('down'))
  for (const statusCode of [201, 400]) {
    const answer = await poster([idempotent({ store: { ...store, write } })], () => ({ statusCode }))()
    assert.deepEqual([answer.status, errorsOf(answer)], [statusCode, ['down']])
  }
})

test('once the handler has succeeded, an error further out does not free its key', async () => {
  const write = (what, options) => (what.put?.done ? Promise.reject(new Error('down')) : store.write(what, options))
  const post = poster([{ after: () => fail(new Error('late')) }, idempotent({ store: { ...store, write } })])
  assert.deepEqual([(await post()).status, (await post()).status], [500, 409])
})

test('a 400 is not remembered, and commits nothing', async () => {
  for (const commits of [false, true]) {
    const pk = randomUUID()
    const post = poster([...(commits ? [transactional({ store })] : []), idempotent({ store })], (run) => {
      if (commits) transaction().add({ put: { pk, sk: String(run) } })
      return { statusCode: run === 1 ? 400 : 201 }
    })
    assert.deepEqual([(await post()).status, (await post()).status], [400, 201])
    assert.equal((await database.items(pk)).length, commits ? 1 : 0)
  }
})

test('after a 503, the key is not looked up a second time', async () => {
  const post = poster([transactional({ store }), idempotent({ store })], () => fail(new ServiceUnavailableError()))
  assert.deepEqual(await database.operationsOf(post), ['GetItem'])
})

test('a replay passes through the same middlewares as the first answer, once each', async () => {
  const wrap = (name) =>
    defineMiddleware({ name }, (call) => ({
      after() {
        call.data = `${name}(${call.data})`
      },
    }))
  for (const [outer, inner] of [
    [transactional({ store }), idempotent({ store })],
    [idempotent({ store }), transactional({ store })],
  ]) {
    for (const again of [() => 2, () => fail(new NotFoundError()), () => ({ statusCode: 404, body: '0' })]) {
      const post = poster([wrap('a'), outer, wrap('b'), inner, wrap('c')], (run) => (run === 1 ? 1 : again()))
      assert.deepEqual([(await post()).body, (await post()).body], ['a(b(c(1)))', 'a(b(c(1)))'])
    }
  }
})

test("a consumer replays a direct invocation's result, and never makes up one that it could not keep", async () => {
  const noise = Array.from({ length: 25_000 }, () => randomUUID()).join()
  const handler = consumer({ name: randomUUID() })
    .use(idempotent({ store }))
    .handler(({ input }) => (input.body.large ? noise : randomUUID()))
  const twice = async (event) => [await invoke(handler, event), await invoke(handler, event)]
  const [first, repeat] = await twice({ idempotencyKey: 'a' })
  assert.deepEqual([repeat.result, repeat.metrics[0].RecordsReplayed], [first.result, 1])
  assert.match((await twice({ idempotencyKey: 'b', large: true }))[1].error.message, /too large to keep/)
  assert.deepEqual((await twice(sqsEvent([{ large: true }])))[1].result, { batchItemFailures: [] })
})

test('an empty key is none, and where the key option gives none, idempotencyKey does not stand in', async () => {
  for (const [key, event] of [
    [undefined, { idempotencyKey: '' }],
    [() => undefined, { idempotencyKey: 'a' }],
  ]) {
    let runs = 0
    const handler = middy(() => ++runs).use(idempotent({ store, key }))
    await invoke(handler, event)
    const { result, logs } = await invoke(handler, event)
    assert.deepEqual([result, logs], [2, []])
  }
})

test('a store without transactions is refused wherever one commit is promised', () => {
  const operations = ['load', 'save', 'versions', 'renew', 'increment', 'claim', 'release']
  const plain = Object.fromEntries(operations.map((name) => [name, assert.fail]))
  assert.throws(() => transactional({ store: plain }), /needs a store with transactions/)
  assert.throws(() => consumer().use([transactional({ store }), idempotent({ store: plain })]), /cannot be one commit/)
})
