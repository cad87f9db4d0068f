import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import middy from '@middy/core'
import {
  cache,
  consumer,
  count,
  currentCall,
  defineMiddleware,
  endpoint,
  ForbiddenError,
  idempotent,
  logger,
  span,
  transaction,
  transactional,
} from '../../middleware/index.ts'
import { invoke, sqsEvent } from '../../middleware/testing/index.ts'
import { assertSeenOnce, CHAINS, closingLines, fail, own, send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'

const { store } = await databaseForFile()

/** Notes each advice that runs. */
function witness(seen, name = '') {
  const note = (what) => () => void seen.push(name + what)
  return own(() =>
    Object.fromEntries(
      ['after', 'onError', 'beforeCommit', 'afterCommit', 'afterReplay', 'end'].map((what) => [what, note(what)]),
    ),
  )
}

for (const [kind, chain] of Object.entries(CHAINS)) {
  describe(`a middleware of one's own, on ${kind}`, () => {
    test('reads the request and the caller, and adds fields, headers, log keys and metrics', async () => {
      const middleware = own((call) => {
        call.setHeader('X-Seen', call.request.query.q[0])
        call.notes.noted = true
        logger.appendKeys({ who: call.caller.id })
        count('Seen')
        return { add: { shop: call.request.headers['x-shop'] } }
      })
      const handler = chain()
        .use(middleware)
        .handler(({ shop }) => (currentCall().id && shop === 'a' ? shop : fail(new ForbiddenError())))
      for (const [shop, status] of [
        ['a', 200],
        ['b', 403],
      ]) {
        const answer = await send(handler, 'GET /things?q=1', { caller: { id: 'ann' }, headers: { 'X-Shop': shop } })
        assertSeenOnce(answer, status)
        assert.partialDeepStrictEqual(
          [answer.headers, closingLines(answer)[0], answer.metrics[0]],
          [{ 'x-seen': '1' }, { who: 'ann', noted: true }, { Seen: 1 }],
        )
      }
    })

    test('refuses or answers early, and those further out still run', async () => {
      for (const [start, status, advice] of [
        [() => fail(new ForbiddenError()), 403, 'onError,end'],
        [async () => ({ answer: { early: true } }), 200, 'after,end'],
        [() => ({ answer: new Response('tea', { status: 418 }) }), 418, 'after,end'],
      ]) {
        const seen = []
        assertSeenOnce(
          await send(
            chain()
              .use([witness(seen), own(start), witness(seen, 'inner')])
              .handler(() => seen.push('handler')),
          ),
          status,
        )
        assert.equal(seen.join(), advice)
      }
    })

    test('sees and replaces the result, also on a cache hit and a replay', async () => {
      const stamp = own((call) => ({
        after() {
          call.data = { ...call.data, early: call.answered }
        },
      }))
      const double = own(() => ({ mapResult: async ({ n }) => ({ n: n * 2 }) }))
      const plusOne = own(() => ({ mapResult: ({ n }) => ({ n: n + 1 }) }))
      for (const reusers of [
        [cache({ ttlSeconds: 9 })],
        [idempotent({ store })],
        [transactional({ store }), idempotent({ store })],
      ]) {
        const handler = chain()
          .use([stamp, ...reusers, double, plusOne])
          .handler(() => ({ n: 1 }))
        const headers = { 'idempotency-key': randomUUID() }
        const get = async () => (await send(handler, 'GET /things', { headers })).body
        assert.deepEqual(
          [await get(), await get()],
          [
            { n: 4, early: false },
            { n: 4, early: true },
          ],
        )
      }
    })

    test('handles an error, or replaces it', async () => {
      const handler = (onError) =>
        chain()
          .use(own((call) => ({ onError: (error) => onError(call, error) })))
          .handler(() => fail(new Error('x')))
      const fallback = await send(handler((call, error) => call.answer({ instead: error.message })))
      assertSeenOnce(fallback, 200)
      assert.deepEqual(fallback.body, { instead: 'x' })
      assertSeenOnce(await send(handler((call) => call.fail(new ForbiddenError()))), 403)
    })

    test('joins the commit, on either side of transactional, and says so if there is none', async () => {
      for (const side of ['push', 'unshift']) {
        const pk = randomUUID()
        const outbox = own(
          (call) => ({ beforeCommit: async (work) => work.add({ put: { pk, sk: await call.returned } }) }),
          { needs: ['transaction'] },
        )
        const middlewares = [transactional({ store })]
        middlewares[side](outbox)
        const run = (sk, condition) =>
          send(
            chain()
              .use(middlewares)
              .handler(() => transaction().add({ check: { pk, sk: '-' }, condition }) ?? sk),
          )
        assert.deepEqual(
          [(await run('a', 'attribute_not_exists(pk)')).status, (await run('b', 'attribute_exists(pk)')).status],
          [200, 409],
        )
        assert.deepEqual((await store.query({ pk })).items, [{ pk, sk: 'a' }])
        const alone = await send(
          chain()
            .use(outbox)
            .handler(() => 1),
        )
        assert.match(
          closingLines(alone)[0].error.message,
          /own needs a middleware on the chain that provides "transaction"/,
        )
      }
    })

    test('cannot break the answer from `end`', async () => {
      const answer = await send(
        chain()
          .use(own(() => ({ end: () => fail(new Error('late')) })))
          .handler(() => 1),
      )
      assertSeenOnce(answer, 200)
      assert.equal(answer.logs.find(({ level }) => level === 'WARN').error.message, 'late')
    })
  })
}

test('on a consumer, its advice runs for each record, replays included', async () => {
  const seen = []
  const handler = consumer({ name: randomUUID() })
    .use([
      witness(seen),
      own(({ delivery, source }) => ({ add: { from: `${source} ${delivery.message.id}` } })),
      transactional({ store }),
      idempotent({ store }),
    ])
    .handler(({ from }) => seen.push(from))
  for (let delivery = 0; delivery < 2; delivery++) await invoke(handler, sqsEvent(['a'], ['m1']))
  assert.equal(seen.join(), 'sqs m1,beforeCommit,afterCommit,after,end,afterReplay,after,end')
})

test('`around` wraps the handler, spans and store calls, the outermost middleware first', async () => {
  const steps = []
  const wrap = (name) => own(() => ({ around: ({ kind }, proceed) => steps.push(name + kind) && proceed() }))
  const handler = endpoint('GET /things')
    .use([wrap('a '), wrap('b ')])
    .handler(() => span('read', () => store.get({ pk: 'none', sk: 'none' })))
  assertSeenOnce(await send(handler), 204)
  assert.equal(steps.join(), 'a handler,b handler,a span,b span,a store,b store')
})

test('order, conflicts and replacement follow what is declared, not what a middleware is called', async () => {
  const named = (name, description = {}) => defineMiddleware({ name, ...description }, () => {})
  const guard = named('guard', { precedes: ['reuse'] })
  assert.throws(() => endpoint('GET /').use([named('memo', { provides: ['reuse'] }), guard]), /memo is ahead of guard/)
  endpoint('GET /').use([named('cache'), guard])
  const loner = named('loner', { conflicts: { transaction: 'it would tear.' } })
  for (const pair of [
    [loner, transactional({ store })],
    [transactional({ store }), loner],
  ]) {
    assert.throws(() => consumer().use(pair), /loner cannot be used with transactional: it would tear/)
    assert.match((await send(middy(() => 1).use(pair))).error.message, /it would tear/)
  }
  const linesWith = async (middleware) =>
    (
      await send(
        endpoint('GET /things')
          .use(middleware)
          .handler(() => 1),
      )
    ).logs.length
  assert.deepEqual([await linesWith(named('logging')), await linesWith(named('mine', { provides: ['logs'] }))], [2, 0])
  const first = own(() => logger.appendKeys({ early: true }), { leads: true })
  assert.equal(
    (
      await send(
        endpoint('GET /things')
          .use(first)
          .handler(() => 1),
      )
    ).logs[0].early,
    true,
  )
})

test('state belongs to one invocation, and two middlewares may be made from one description', async () => {
  const newList = () => []
  const description = { name: 'twin' }
  const twin = (mark) =>
    defineMiddleware(description, (call) => ({
      after: () => call.setHeader('x-order', call.state(newList).push(mark) && call.state(newList).join()),
    }))
  const handler = middy(() => 1).use([twin('a'), twin('b')])
  for (let call = 0; call < 2; call++) assert.equal((await send(handler)).headers['x-order'], 'b,a')
  assert.throws(() => defineMiddleware({}, () => {}), TypeError)
})
