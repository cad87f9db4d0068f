// What the chain does around the advice of any middleware.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import middy from '@middy/core'
import router from '@middy/http-router'
import {
  consumer,
  defineMiddleware,
  endpoint,
  logging,
  NotFoundError,
  timing,
  transaction,
  transactional,
  when,
} from '../../../middleware/index.ts'
import { httpEvent, invoke, sqsEvent } from '../../../middleware/testing/index.ts'
import { assertSeenOnce, CHAINS, closingLines, fail, own, send } from '../../support/chains.ts'
import { databaseForFile } from '../../support/database.ts'
import { never } from '../../support/wait.ts'

const database = await databaseForFile()
const { store } = database

const put = (pk, sk = 'a') => transaction().add({ put: { pk, sk } })

for (const [kind, chain] of Object.entries(CHAINS)) {
  test(`an answer from an after advice passes each middleware further out once, on ${kind}`, async () => {
    for (const inner of [() => ({ answer: 'early' }), () => {}]) {
      const seen = []
      const note = (name) => own((call) => ({ after: () => void seen.push(`${name} ${call.data}`) }))
      const swap = own((call) => ({ after: () => call.answer('swapped') }))
      const answer = await send(
        chain()
          .use([note('outer'), swap, own(inner)])
          .handler(() => 'late'),
      )
      assertSeenOnce(answer, 200)
      assert.deepEqual([answer.body, seen], ['swapped', ['outer swapped']])
    }
  })

  test(`an error after the commit is logged once, and no onError advice sees it, on ${kind}`, async () => {
    const seen = []
    const answer = await send(
      chain()
        .use(own(() => ({ onError: (error) => void seen.push(error) })))
        .after(() => fail(new Error('late')))
        .use(transactional({ store }))
        .handler(() => put(randomUUID())),
    )
    assertSeenOnce(answer, 204)
    assert.deepEqual([answer.logs.filter(({ error }) => error).length, seen], [1, []])
  })

  test(`an early return that skips no write is no error, on ${kind}`, async () => {
    const early = { after: ({ response }) => response }
    for (const [middlewares, act] of [
      [[transactional({ store }), early], () => 1],
      [[early, transactional({ store })], () => put(randomUUID()) ?? 1],
    ]) {
      const answer = await send(chain().use(middlewares).handler(act))
      assertSeenOnce(answer, 200)
      assert.deepEqual(
        answer.logs.filter(({ error }) => error),
        [],
      )
    }
  })

  test(`a direct result is the data, and gains no header even if it looks like a response, on ${kind}`, async () => {
    const stamp = own((call) => ({
      after() {
        call.setHeader('x-stamp', 1)
        call.data = { ...call.data, body: 'seen' }
      },
    }))
    const handler = chain()
      .use(stamp)
      .handler(() => ({ statusCode: 200 }))
    assert.deepEqual((await invoke(handler, { n: 1 })).result, { statusCode: 200, body: 'seen' })
  })

  test(`mapResult leaves alone what is no success or has no body, on ${kind}`, async () => {
    for (const statusCode of [204, 300]) {
      const handler = chain()
        .use(own(() => ({ mapResult: assert.fail })))
        .handler(() => ({ statusCode, body: '1' }))
      assertSeenOnce(await send(handler), statusCode)
    }
  })

  test(`a body that is replaced in place is still made text and held to the limit, on ${kind}`, async () => {
    const answerWith = (body) =>
      send(
        chain()
          .use(own((call) => ({ after: () => void Object.assign(call.reply(), { body }) })))
          .handler(() => 1),
      )
    assert.equal((await answerWith({ n: 1 })).result.body, '{"n":1}')
    assertSeenOnce(await answerWith('x'.repeat(7e6)), 500)
  })

  test(`an onError hook that answers keeps its answer, and the failed handler's writes are dropped, on ${kind}`, async () => {
    const pk = randomUUID()
    const handler = chain()
      .use(transactional({ store }))
      .onError(() => ({ statusCode: 418, body: '' }))
      .handler(() => put(pk) ?? fail(new Error('bug')))
    assertSeenOnce(await send(handler), 418)
    assert.deepEqual(await database.items(pk), [])
  })
}

test('a write stands when a hook hangs after its commit', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] })
  const hang = () => {
    for (const ms of [9500, 300]) setImmediate(() => t.mock.timers.tick(ms))
    return never()
  }
  const handler = endpoint('POST /things')
    .after(hang)
    .use(transactional({ store }))
    .handler(() => put(randomUUID()) ?? 'done')
  const answer = await send(handler)
  assertSeenOnce(answer, 200)
  assert.deepEqual([answer.body, closingLines(answer)[0].error], ['done', undefined])
})

test("a route joins its router's transaction, so both commit or neither does", async () => {
  for (const [after, status, stored] of [
    [() => {}, 204, 2],
    [() => fail(new Error('late')), 500, 0],
  ]) {
    const pk = randomUUID()
    const route = middy(() => put(pk, 'inner')).use(transactional({ store }))
    const handler = endpoint('$default')
      .use(transactional({ store }))
      .use({ before: () => put(pk, 'outer'), after })
      .handler(router([{ method: 'GET', path: '/things', handler: route }]))
    assertSeenOnce(await send(handler), status)
    assert.equal((await database.items(pk)).length, stored)
  }
})

test("an endpoint takes what someone else's after hook returns, also on an early answer", async () => {
  const handler = endpoint('GET /things')
    .after(() => ({ statusCode: 202, body: '' }))
    .use(own(() => ({ answer: 1 })))
  assertSeenOnce(await send(handler), 202)
})

test('a plain chain leaves a result alone unless a middleware has read it or must see it', async () => {
  const resultWith = async (...middlewares) => (await send(middy(() => ({ n: 1 })).use(middlewares))).result
  const idle = own(() => {})
  assert.deepEqual(await resultWith(idle), { n: 1 })
  const read = await send(middy(() => 1).use(own((call) => ({ after: () => call.reply() }))), 'GET /', {
    format: 'alb',
  })
  assert.equal(read.result.statusDescription, '200 OK')
  assert.equal(
    (
      await resultWith(
        idle,
        own(() => ({ end() {} })),
      )
    ).body,
    '{"n":1}',
  )
})

test('data with a statusCode among its fields is data on an endpoint, and a response on a plain chain', async () => {
  const marked = own(() => ({ mapResult: (data) => ({ ...data, marked: true }) }))
  const answerOn = (chain) => send(chain.use(marked).handler(() => ({ statusCode: 201, body: '{}', other: 1 })))
  const [data, response] = [await answerOn(endpoint('GET /things')), await answerOn(middy().use(logging()))]
  assert.deepEqual([data.status, data.body], [200, { statusCode: 201, body: '{}', other: 1, marked: true }])
  assert.deepEqual([response.status, response.body], [201, { marked: true }])
})

test('fields join a request in place, and any other event as a copy', async () => {
  const handler = middy((event) => event.added).use(own(() => ({ add: { added: 1 } })))
  const [request, direct] = [httpEvent('GET /'), { n: 1 }]
  assert.deepEqual([(await invoke(handler, request)).result, (await invoke(handler, direct)).result], [1, 1])
  assert.deepEqual([request.added, direct], [1, { n: 1 }])
})

test("call.log writes through the chain's logging, and without it a redacted line of its own", async () => {
  const noisy = own((call) => call.log('warn', 'odd', { password: 'x' }))
  const lineOf = async (...ahead) =>
    (await send(middy(() => 1).use([...ahead, noisy]))).logs.find(({ message }) => message === 'odd')
  const [alone, logged] = [await lineOf(), await lineOf(logging())]
  assert.partialDeepStrictEqual([alone, logged], Array(2).fill({ level: 'WARN', password: '[redacted]' }))
  assert.deepEqual(['timestamp' in alone, 'timestamp' in logged], [false, true])
})

test("a client's request id is taken only if it is short and plain", async () => {
  const handler = endpoint('GET /things').handler(() => 1)
  for (const [id, taken] of [
    ['Root=1-a.b:c_d', true],
    ['a b', false],
    ['x'.repeat(129), false],
  ]) {
    const { headers } = await send(handler, 'GET /things', { headers: { 'x-request-id': id } })
    assert.equal(headers['x-request-id'] === id, taken, id)
  }
})

test("a record's result counts as a failure from status 400 up", async () => {
  const handler = consumer().handler(({ input }) => ({ statusCode: input.body }))
  const { result } = await invoke(handler, sqsEvent([200, 399, 400], [...'abc']))
  assert.deepEqual(result.batchItemFailures, [{ itemIdentifier: 'c' }])
})

test('what cannot work is refused when the module loads', () => {
  const idle = (description) => own(() => {}, description)
  assert.throws(() => defineMiddleware({ name: 'own' }), /takes a description with a name, and a function/)
  assert.throws(() => endpoint('GET /').use(undefined), /A middleware is an object/)
  assert.throws(() => endpoint('GET /').use(when(() => true, timing())), /cannot be put under when/)
  assert.throws(() => consumer().use([idle({ provides: ['b'] }), idle({ precedes: ['a', 'b'] })]), /Unsafe order/)
  consumer().use([idle(), idle({ conflicts: { a: 'no' } })])
})

test('a middleware that replaces a built-in one stands on the chain once', () => {
  const { description } = endpoint('GET /')
  assert.deepEqual(
    description.middlewares.map(({ name }) => name),
    ['logging', 'timing', 'mapErrors'],
  )
  assert.equal(endpoint('GET /').use(timing()).description.middlewares.length, 3)
})

for (const [kind, chain] of Object.entries(CHAINS)) {
  test(`beforeHandler runs before the handler, and its own onError sees what it throws, on ${kind}`, async () => {
    const seen = []
    const run = (beforeHandler) =>
      send(
        chain()
          .use(own(() => ({ beforeHandler, onError: ({ message }) => void seen.push(message) })))
          .handler(() => seen.push('handler')),
      )
    assertSeenOnce(await run(async () => seen.push('advice')), 200)
    assertSeenOnce(await run(async () => fail(new Error('refused'))), 500)
    assert.deepEqual(seen, ['advice', 'handler', 'refused'])
  })
}

test('on an endpoint, beforeHandler waits until the inner middlewares have started', async () => {
  const seen = []
  const noting = (name) => own(() => seen.push(`${name} started`) && { beforeHandler: () => seen.push(name) })
  await send(
    endpoint('GET /things')
      .use([noting('outer'), noting('inner')])
      .handler(Boolean),
  )
  assert.deepEqual(seen, ['outer started', 'inner started', 'outer', 'inner'])
})

test("an endpoint that routes to another endpoint logs that endpoint's error", async () => {
  const route = endpoint('GET /things').handler(() => fail(new NotFoundError('No such thing.')))
  const answer = await send(endpoint('$default').handler(router([{ method: 'GET', path: '/things', handler: route }])))
  assertSeenOnce(answer, 404)
  assert.deepEqual([answer.body.detail, closingLines(answer)[0].error?.message], ['No such thing.', 'No such thing.'])
})
