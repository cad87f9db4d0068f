import assert from 'node:assert/strict'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { Metrics } from '@aws-lambda-powertools/metrics'
import middy from '@middy/core'
import { cache, count, endpoint, HttpError, span, timing } from '../../middleware/index.ts'
import { fail, send } from '../support/chains.ts'

const namesIn = (record) => record._aws.CloudWatchMetrics[0].Metrics.map(({ Name }) => Name)

test('alone on a plain chain, it emits one record by route, and marks only the first call as cold', async () => {
  const handler = middy(() => ({ ok: true })).use(timing({ namespace: 'Shop' }))
  const [first, second] = [
    await send(handler, 'GET /things/1', { route: '/things/{id}' }),
    await send(handler, 'GET /things/2'),
  ]
  assert.deepEqual(namesIn(first.metrics[0]), ['Count', 'Latency', 'ColdStart'])
  assert.deepEqual(namesIn(second.metrics[0]), ['Count', 'Latency'])
  assert.partialDeepStrictEqual(first.metrics[0]._aws.CloudWatchMetrics, [
    { Namespace: 'Shop', Dimensions: [['service', 'operation'], ['service']] },
  ])
  assert.equal(first.metrics[0].operation, 'GET /things/{id}')
  assert.equal(second.metrics[0].operation, 'test-function', 'never the raw path')
  assert.match(first.headers['server-timing'], /^total;dur=[\d.]+$/)
})

test('4xx, 500 and 503 are counted apart', async () => {
  for (const [status, name] of [
    [404, 'Status4xx'],
    [500, 'Status500'],
    [503, 'Status503'],
  ]) {
    const { metrics } = await send(endpoint('GET /things').handler(() => fail(new HttpError(status))))
    assert.deepEqual(namesIn(metrics[0]), ['Count', 'Latency', name])
  }
})

test('the cache outcome is 0 or 1, so that its average is the hit rate', async () => {
  const handler = endpoint('GET /things')
    .use(cache({ ttlSeconds: 9 }))
    .handler(() => 1)
  assert.deepEqual([(await send(handler)).metrics[0].CacheHit, (await send(handler)).metrics[0].CacheHit], [0, 1])
})

test('counters and spans add up, and no name can corrupt the record or the header', async () => {
  const { metrics, headers } = await send(
    endpoint('GET /things', { name: 'things' }).handler(async () => {
      count('Sold', 2)
      count('Sold')
      for (const name of ['Count', 'operation', '_aws', 'constructor']) count(name, 5)
      await span('db', () => sleep(1))
      span('a b\r\n;c', () => 1)
      for (let n = 0; n < 500; n++) span(`s${n}`, () => count(`c${n}`))
    }),
  )
  assert.equal(metrics.length, 1)
  assert.partialDeepStrictEqual(metrics[0], { Sold: 3, Count: 1, operation: 'things', 'custom.Count': 5 })
  assert.ok(metrics[0].dbTime > 0)
  assert.ok(namesIn(metrics[0]).length <= 100)
  assert.match(headers['server-timing'], /^db;dur=[\d.]+, a_b___c;dur=/)
})

test('the default instance and a given one write the same record, lean or not', async (t) => {
  const recordOf = async (options) => {
    const handler = middy(() => {
      count('Sold', 3)
      return { statusCode: 404 }
    }).use(timing(options))
    await send(handler)
    const [{ _aws, Latency, correlationId, ...rest }] = (await send(handler)).metrics
    assert.ok(Math.abs(_aws.Timestamp - Date.now()) < 60_000 && Latency >= 0 && correlationId)
    return [_aws.CloudWatchMetrics, rest]
  }
  t.after(() => delete process.env.MIDDY_ASPECTS_METRICS)
  for (const [setting, sets] of [
    ['', 2],
    ['lean', 1],
  ]) {
    process.env.MIDDY_ASPECTS_METRICS = setting
    const ours = await recordOf({ namespace: 'Shop' })
    assert.deepEqual(ours, await recordOf({ metrics: new Metrics({ namespace: 'Shop' }) }))
    assert.equal(ours[0][0].Dimensions.length, sets)
  }
})

test("a handler's metric that clashes with ours is dropped, and the record kept", async () => {
  const metrics = new Metrics({ namespace: 'Shop' })
  const answer = await send(middy(() => void metrics.addMetric('Latency', 'Seconds', 9)).use(timing({ metrics })))
  assert.deepEqual([answer.metrics.map(({ Count }) => Count), answer.logs[0].message], [[1], 'A metric was dropped'])
})

test('POWERTOOLS_METRICS_DISABLED turns the record off', async (t) => {
  process.env.POWERTOOLS_METRICS_DISABLED = 'true'
  t.after(() => delete process.env.POWERTOOLS_METRICS_DISABLED)
  assert.deepEqual((await send(middy(() => 1).use(timing()))).metrics, [])
})

test('an invocation above the threshold gets a warning', async () => {
  const warnings = async (slowMs) =>
    (await send(middy(() => sleep(5)).use(timing({ slowMs })))).logs.map(({ message }) => message)
  assert.deepEqual([await warnings(1), await warnings(1e9)], [['Slow invocation'], []])
})
