import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { cache, endpoint, invalidates, rateLimit } from '../../../../middleware/index.ts'
import { redisStore } from '../../../../middleware/stores/redis/index.ts'
import { send } from '../../../support/chains.ts'
import { until } from '../../../support/wait.ts'
import { newKey } from '../adapters.ts'
import { inSeconds } from '../conformance.ts'
import { relayTo } from '../relay.ts'
import { CLIENTS, startRedis } from './servers.ts'

const RECIPES = [
  ...Object.entries(CLIENTS),
  [
    'ioredis with the options in the docs',
    (server) =>
      CLIENTS.ioredis(server, { socketTimeout: 2000, reconnectOnError: (error) => error.message.includes('READONLY') }),
  ],
]

/** Two endpoints on one store: a cached, rate-limited read of `shop.price`, and a write that raises it. */
function shopOn(store) {
  const shop = { price: 1 }
  const read = endpoint('GET /things')
    .use([rateLimit({ limit: 1_000_000, store }), cache({ ttlSeconds: 600, tags: ['things'], store })])
    .handler(() => ({ price: shop.price }))
  const write = endpoint('POST /things')
    .use(invalidates({ tags: ['things'], store }))
    .handler(() => ({ price: ++shop.price }))
  return { read: () => send(read), write: () => send(write, 'POST /things') }
}

const isHit = ({ headers }) => /hit/.test(headers['cache-status'])
const failureOf = (store) =>
  store.increment(newKey(), inSeconds(60)).then(
    () => undefined,
    ({ cause }) => cause.name,
  )

for (const [name, open] of RECIPES) {
  async function storeAt(t, port) {
    const { client, close } = await open({ port })
    t.after(close)
    const store = redisStore(client, { timeoutMs: 300 })
    await until('a connection', async () => !(await failureOf(store)), 10_000)
    return store
  }

  describe(name, () => {
    test('a server that hangs is skipped after three timeouts, and a skipped invalidation is made up for', async (t) => {
      const redis = await startRedis()
      t.after(redis.stop)
      const store = await storeAt(t, redis.port)
      const shop = shopOn(store)
      await until('a cache hit', async () => isHit(await shop.read()), 10_000)

      await redis.hang()
      const failures = []
      while (failures.length < 6) failures.push(await failureOf(store))
      assert.deepEqual(failures, [...Array(3).fill('TimeoutError'), ...Array(3).fill('CircuitOpenError')])
      assert.deepEqual([(await shop.write()).status, (await shop.read()).body], [200, { price: 2 }])

      await redis.wake()
      await until(
        'a cache hit',
        async () => {
          const answer = await shop.read()
          assert.deepEqual(answer.body, { price: 2 })
          return isHit(answer)
        },
        20_000,
      )
    })

    test('a server that is down is skipped until it is back', async (t) => {
      const redis = await startRedis()
      t.after(redis.stop)
      const store = await storeAt(t, redis.port)
      await redis.stop()
      await until('calls to be skipped', async () => (await failureOf(store)) === 'CircuitOpenError', 10_000)
      await redis.restart()
      await until('a call to succeed', async () => !(await failureOf(store)), 20_000)
    })

    test('after FAILOVER no read is stale, and the cache and the rate limit move to the new primary', async (t) => {
      const [first, second] = [await startRedis(), await startRedis()]
      const primaryEndpoint = await relayTo(first.port)
      for (const end of [first.stop, second.stop, primaryEndpoint.close]) t.after(end)
      await first.ask('CONFIG', 'SET', 'repl-diskless-sync-delay', 0)
      await second.ask('REPLICAOF', '127.0.0.1', first.port)
      const says = (redis, text) => async () => (await redis.ask('INFO', 'replication'))[0].includes(text)
      await until('the replica to sync', says(first, 'state=online'), 20_000)
      const store = await storeAt(t, primaryEndpoint.port)
      const shop = shopOn(store)
      await until('a cache hit', async () => isHit(await shop.read()), 10_000)

      await first.ask('FAILOVER')
      await until('the failover', says(first, 'master_link_status:up'), 20_000)
      // The endpoint's name still points to the old primary, as it does until DNS catches up.
      await shop.write()
      assert.deepEqual((await shop.read()).body, { price: 2 })

      primaryEndpoint.target = second.port
      await until(
        'a cache hit',
        async () => {
          const answer = await shop.read()
          assert.deepEqual(answer.body, { price: 2 })
          return isHit(answer)
        },
        20_000,
      )
      const counter = newKey()
      assert.deepEqual(
        [await store.increment(counter, inSeconds(60)), await store.increment(counter, inSeconds(60))],
        [1, 2],
      )
    })
  })
}
