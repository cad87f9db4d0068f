import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import middy from '@middy/core'
import * as z from 'zod'
import {
  endpoint,
  envelope,
  idempotent,
  invalidates,
  NotFoundError,
  transaction,
  transactional,
  validate,
  when,
} from '../../middleware/index.ts'
import { httpEvent, invoke, lambdaContext, sqsEvent } from '../../middleware/testing/index.ts'
import { assertSeenOnce, CHAINS, fail, send } from '../support/chains.ts'
import { databaseForFile, faults } from '../support/database.ts'
import { never, times } from '../support/wait.ts'

const database = await databaseForFile()
const { store } = database

const MODES = {
  alone: () => [idempotent({ store })],
  'inside transactional': () => [transactional({ store }), idempotent({ store })],
  'outside transactional': () => [idempotent({ store }), transactional({ store })],
}

/** An endpoint that adds 1 to a stored total. `first` runs ahead of that, and may fail. */
function till(chain, mode, first = () => {}) {
  const key = { pk: randomUUID(), sk: 'total' }
  const write = { update: key, expression: 'ADD sold :one', values: { ':one': 1 } }
  let runs = 0
  const handler = chain()
    .use([invalidates({ tags: [key.pk], store }), envelope(), ...MODES[mode]()])
    .handler(async () => {
      const early = await first(++runs)
      if (early) return early
      await (mode === 'alone' ? store.write(write) : transaction().add(write))
      return { statusCode: 201, headers: { location: `/runs/${runs}` }, body: { run: runs } }
    })
  const post = ({ request = 'POST /things', context = undefined, ...options } = {}) =>
    send(
      handler,
      request,
      { body: { a: 1, b: 2 }, caller: { id: 'ann' }, headers: { 'Idempotency-Key': key.pk }, ...options },
      context,
    )
  return {
    post,
    total: async () => (await store.get(key))?.sold ?? 0,
    expiries: async () => (await database.items(`tag#${key.pk}`))[0].version,
  }
}

for (const [kind, chain] of Object.entries(CHAINS).slice(0, 2)) {
  for (const mode of Object.keys(MODES)) {
    describe(`idempotent ${mode}, on ${kind}`, () => {
      test('a repeat replays the answer under its own request id, and expires the tags again', async () => {
        const { post, total, expiries } = till(chain, mode)
        const [first, repeat] = [await post(), await post({ body: '{ "b": 2, "a": 1 }' })]
        assertSeenOnce(repeat, 201)
        assert.deepEqual(
          [repeat.body, repeat.headers.location],
          [{ code: 201, message: 'Created', data: { run: 1 } }, '/runs/1'],
        )
        assert.deepEqual(
          [first.headers['idempotent-replayed'], repeat.headers['idempotent-replayed']],
          [undefined, 'true'],
        )
        assert.notEqual(first.headers['x-request-id'], repeat.headers['x-request-id'])
        assert.deepEqual([await total(), await expiries()], [1, 2])
      })

      test('another payload is 422; another caller, another method or no key runs again', async () => {
        const { post, total } = till(chain, mode)
        await post()
        for (const other of [{ body: { a: 2 } }, { request: 'POST /things?x=1' }, { request: 'POST /else' }])
          assertSeenOnce(await post(other), 422)
        for (const other of [{ caller: { id: 'bob' } }, { request: 'PUT /things' }, { headers: {} }, { headers: {} }])
          assertSeenOnce(await post(other), 201)
        assertSeenOnce(await post({ headers: { 'idempotency-key': 'k'.repeat(256) } }), 400)
        assert.equal(await total(), 5)
      })

      test('three requests at once take effect once, and the record survives', async () => {
        const { post, total } = till(chain, mode, () => sleep(10))
        const answers = await times(3, () => post())
        const originals = answers.filter(({ status, headers }) => status === 201 && !headers['idempotent-replayed'])
        assert.equal(originals.length, 1)
        assert.ok(answers.every(({ status }) => status === 201 || status === 409))
        assert.deepEqual([(await post()).body, await total()], [originals[0].body, 1])
      })

      test('a failure, thrown or returned, is not remembered', async () => {
        const { post, total } = till(chain, mode, (run) =>
          run === 1 ? fail(new Error('once')) : run === 2 && { statusCode: 404 },
        )
        assert.deepEqual(
          [(await post()).status, (await post()).status, (await post()).status, await total()],
          [500, 404, 201, 1],
        )
      })

      test('a repeat whose handler now fails still replays', async () => {
        for (const failure of [() => fail(new NotFoundError()), () => ({ statusCode: 409 })]) {
          const { post, expiries } = till(chain, mode, (run) => run > 1 && failure())
          const [first, repeat] = [await post(), await post()]
          assertSeenOnce(repeat, 201)
          assert.deepEqual([repeat.body, await expiries()], [first.body, 2])
        }
      })

      test('an expired record is ignored', async (t) => {
        const { post, total } = till(chain, mode)
        await post()
        t.mock.timers.enable({ apis: ['Date'], now: Date.now() + 86_402_000 })
        assert.deepEqual([(await post({ body: { other: 1 } })).status, await total()], [201, 2])
      })
    })
  }
}

const onEndpoint = CHAINS['endpoint()']

test('under transactional, a first attempt costs one read, and a retry costs no write but the invalidation', async () => {
  for (const mode of ['inside transactional', 'outside transactional']) {
    assert.deepEqual(await database.operationsOf(till(onEndpoint, mode).post), [
      'GetItem',
      'TransactWriteItems',
      'UpdateItem',
    ])
  }
  const { post } = till(CHAINS['a plain chain'], 'inside transactional')
  assert.deepEqual(await database.operationsOf(post), ['GetItem', 'TransactWriteItems', 'UpdateItem'])
  assert.deepEqual(await database.operationsOf(post), ['GetItem', 'UpdateItem'])
})

test('a crash right after the commit does not run the write twice', async () => {
  const { post, total } = till(onEndpoint, 'inside transactional')
  assert.equal((await database.with(/Transact|Update/, faults.dropReply, post)).status, 503)
  assert.deepEqual([(await post()).headers['idempotent-replayed'], await total()], ['true', 1])
})

test('a lock is not released once its commit has made a record of it, even if the reply was lost', async () => {
  const pk = randomUUID()
  // Under `when` the transaction is not sure to start, so `idempotent` takes a lock.
  const middlewares = [idempotent({ store }), when(() => true, transactional({ store }))]
  const write = () => transaction().add({ update: { pk, sk: 'n' }, expression: 'ADD n :one', values: { ':one': 1 } })
  for (const [handler, event] of [
    [onEndpoint().use(middlewares).handler(write), httpEvent('POST /things', { headers: { 'idempotency-key': pk } })],
    [middy(write).use(middlewares), sqsEvent(['a'])],
  ]) {
    const calls = await database.operationsOf(() =>
      database.with(/Transact/, faults.dropReply, () => invoke(handler, event)),
    )
    assert.equal(calls.at(-1), 'DeleteItem')
    assert.equal((await invoke(handler, event)).error, undefined)
  }
  assert.equal((await store.get({ pk, sk: 'n' })).n, 2)
})

test('a repeat that cannot read the record is 503, never the 404 of its handler', async () => {
  const { post } = till(onEndpoint, 'inside transactional', (run) => run > 1 && fail(new NotFoundError()))
  await post()
  assertSeenOnce(await database.with(/GetItem/, faults.serverError, post), 503)
})

test('alone, a duplicate in flight is 409, and the lock of a call that timed out holds until it expires', async (t) => {
  const started = Promise.withResolvers()
  const { post } = till(onEndpoint, 'alone', (run) => {
    started.resolve()
    return run === 1 && never()
  })
  t.mock.timers.enable({ apis: ['Date', 'setTimeout'], now: Date.now() })
  const hanging = post({ context: lambdaContext({ timeoutMs: 30_000 }) })
  await started.promise
  assert.partialDeepStrictEqual(await post(), { status: 409, headers: { 'retry-after': '1' } })
  t.mock.timers.tick(29_500)
  assert.deepEqual([(await hanging).status, (await post()).status], [503, 409])
  t.mock.timers.tick(3000)
  assert.equal((await post()).status, 201)
})

test('a response too large to keep is not made twice', async () => {
  const noise = Array.from({ length: 25_000 }, () => randomUUID()).join()
  const { post } = till(onEndpoint, 'alone', () => ({ noise }))
  assert.equal((await post()).status, 200)
  assert.match((await post()).body.message, /carried out, but its response was too large/)
})

for (const mode of Object.keys(MODES)) {
  test(`SQS messages are done once each, however they are regrouped, ${mode}`, async () => {
    const [seen, name] = [[], randomUUID()]
    let act = () => ({ batchItemFailures: [{ itemIdentifier: `${name}b` }] })
    const handler = middy(({ input, Records }) => {
      assert.equal(Records.length, input.body.length)
      seen.push(input.body.join(''))
      return act()
    }).use([validate({ body: z.array(z.string()) }), ...MODES[mode]()])
    const deliver = (letters) =>
      invoke(
        handler,
        sqsEvent(
          [...letters],
          [...letters].map((letter) => name + letter),
        ),
      )

    await deliver('ab')
    act = () => fail(new Error('whole batch'))
    assert.equal((await deliver('bc')).error.message, 'whole batch')
    act = () => {}
    await deliver('abcc')
    assert.deepEqual((await deliver('cba')).result, { batchItemFailures: [] })
    assert.deepEqual(seen, ['ab', 'bc', 'bc'])
  })
}

test('a direct invocation replays its result, by a key of its own choosing', async () => {
  let runs = 0
  const handler = endpoint('POST /jobs')
    .use(idempotent({ store, key: ({ order }) => order }))
    .handler(() => ({ run: ++runs }))
  const results = []
  for (const order of ['a', 'a', 'b', undefined, undefined]) results.push((await invoke(handler, { order })).result.run)
  assert.deepEqual(results, [1, 1, 2, 3, 4])
})
