import assert from 'node:assert/strict'
import { test } from 'node:test'
import middy from '@middy/core'
import {
  cache,
  consumer,
  dynamoStore,
  endpoint,
  idempotent,
  invalidates,
  rateLimit,
  transactional,
} from '../../../../middleware/index.ts'
import { redisStore } from '../../../../middleware/stores/redis/index.ts'
import { httpEvent, invoke, lambdaContext } from '../../../../middleware/testing/index.ts'
import { never, tally, times } from '../../../support/wait.ts'
import { newKey } from '../adapters.ts'

// What needs no server. The *.check.ts files beside this one use a real one.
const client = { EVAL: never }
const [redis, table] = [redisStore(client), dynamoStore()]

test('redisStore refuses at once what is not a client, and options that make no sense', () => {
  for (const wrong of [undefined, null, 'redis://127.0.0.1', {}, Promise.resolve(client)]) {
    assert.throws(() => redisStore(wrong), /needs a client of ioredis, iovalkey or node-redis/)
  }
  assert.throws(() => redisStore(client, { prefix: '{orders}:' }), /one slot/)
  assert.throws(() => redisStore(client, { timeoutMs: 0 }), /timeoutMs must be a number above 0/)
})

test('a middleware on Redis declares no table access', () => {
  const declares = (store) =>
    [
      cache({ ttlSeconds: 1, tags: ['a'], store }),
      invalidates({ tags: ['a'], store }),
      rateLimit({ limit: 1, store }),
      idempotent({ store }),
    ].map(({ description }) => description.table !== undefined)
  assert.deepEqual([tally(declares(redis)), tally(declares(table))], [{ false: 4 }, { true: 4 }])
})

test('idempotent on Redis under transactional throws when the module loads, in either order', async () => {
  const both = [transactional({ store: table }), idempotent({ store: redis })]
  for (const [first, second] of [both, both.toReversed()]) {
    for (const chain of [endpoint('POST /things'), consumer({ name: 'things' })]) {
      assert.throws(() => chain.use(first).use(second), /cannot be one commit/)
    }
    // A plain chain shows its middlewares only when it is called.
    const plain = middy(() => assert.fail('It ran.')).use([first, second])
    assert.match((await invoke(plain, httpEvent('POST /things'))).error.message, /cannot be one commit/)
  }
  assert.throws(() => transactional({ store: redis }), /needs a store with transactions/)
})

test("a call ends before its function does, whatever the store's own deadline", async () => {
  const patient = redisStore(client, { timeoutMs: 60_000 })
  const handler = endpoint('POST /things')
    .use(idempotent({ store: patient }))
    .handler(() => ({}))
  const event = httpEvent('POST /things', { headers: { 'idempotency-key': 'k' } })
  const { status, body } = await invoke(handler, event, lambdaContext({ timeoutMs: 200 }))
  assert.deepEqual([status, body.detail], [503, 'The database is unavailable for the moment. Try again.'])
})

test('a client that is stuck is not handed a whole batch to deliver later', async (t) => {
  const EVAL = t.mock.fn(never)
  const store = redisStore({ EVAL }, { timeoutMs: 20 })
  const outcomes = await times(300, () => store.increment(newKey(), 0).catch((error) => error.mayHaveHappened))
  const sent = EVAL.mock.calls.filter(({ arguments: [script] }) => script.includes('INCR')).length
  assert.deepEqual(tally(outcomes), { true: sent, false: 300 - sent })
  assert.ok(sent < 300)
})
