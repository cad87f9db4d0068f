import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { setImmediate as turn } from 'node:timers/promises'
import { Logger } from '@aws-lambda-powertools/logger'
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware'
import { Metrics } from '@aws-lambda-powertools/metrics'
import httpErrorHandler from '@middy/http-error-handler'
import * as z from 'zod'
import {
  authorize,
  cache,
  consumer,
  count,
  idempotent,
  logger,
  logging,
  ServiceUnavailableError,
  sanitize,
  timing,
  transaction,
  transactional,
  validate,
} from '../../../middleware/index.ts'
import {
  dynamoStreamEvent,
  eventBridgeEvent,
  httpEvent,
  invoke,
  kinesisEvent,
  lambdaContext,
  s3Event,
  snsEnvelope,
  snsEvent,
  sqsEvent,
  sqsFifoEvent,
} from '../../../middleware/testing/index.ts'
import { closingLines, fail, queue } from '../../support/chains.ts'
import { databaseForFile, faults } from '../../support/database.ts'
import { never } from '../../support/wait.ts'

const database = await databaseForFile()
const { store } = database

const failedIds = ({ result }) => result.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier).join('')
const statuses = (answer) => Object.fromEntries(closingLines(answer).map(({ recordId, status }) => [recordId, status]))
const totals = ({ metrics }) =>
  metrics.map((record) => [record.RecordsDone, record.RecordsFailed, record.RecordsReplayed, record.status])

/** A consumer that notes each payload, and fails on those in `bad`. */
function noting(bad = '', options = {}) {
  const ran = []
  const handler = consumer(options).handler(async ({ input }) => {
    ran.push(input.body)
    await turn()
    if (bad.includes(input.body)) throw new Error(`bad ${input.body}`)
  })
  return { ran, handler }
}

test("each source's payload arrives decoded, beside the raw record", async () => {
  const order = { id: 7 }
  const image = { pk: 'a', sk: 'b', tags: new Set(['x']), bytes: Buffer.from([1]) }
  for (const [event, payload, result] of [
    [sqsEvent([order]), order, { batchItemFailures: [] }],
    [sqsEvent(['plain text']), 'plain text', { batchItemFailures: [] }],
    [sqsFifoEvent([snsEnvelope(order)]), order, { batchItemFailures: [] }],
    [snsEvent([order]), order, null],
    [kinesisEvent([order]), order, { batchItemFailures: [] }],
    [kinesisEvent([Buffer.from([255])]), Buffer.from([255]), { batchItemFailures: [] }],
    [
      dynamoStreamEvent([{ OldImage: image }]),
      { eventName: 'REMOVE', Keys: { pk: 'a', sk: 'b' }, OldImage: image },
      { batchItemFailures: [] },
    ],
    [
      s3Event(['a b+c/é%.txt']),
      {
        eventName: 'ObjectCreated:Put',
        bucket: 'test',
        key: 'a b+c/é%.txt',
        size: 1,
        eTag: 'test',
        versionId: undefined,
      },
      null,
    ],
    [eventBridgeEvent('Placed', order), order, 'returned'],
    [order, order, 'returned'],
  ]) {
    const sent = structuredClone(event)
    let seen
    const handler = consumer()
      .use(sanitize())
      .handler((given) => {
        seen = given
        return 'returned'
      })
    const answer = await invoke(handler, event)
    assert.deepEqual([seen.input.body, seen.record, answer.result], [payload, event.Records?.[0] ?? event, result])
    assert.deepEqual([event, answer.logs.length, totals(answer)], [sent, 1, [[1, 0, 0, '200']]])
  }
})

test('one bad message fails alone, and each has one closing line with its id', async () => {
  const handler = consumer({ name: 'ship' })
    .use([sanitize(), validate({ body: z.string().length(1) })])
    .handler(({ input: { body } }) => {
      logger.appendKeys({ [`key-${body}`]: true })
      count('Shipped')
      return body === 'c' ? fail(new Error('bug')) : turn()
    })
  const answer = await invoke(handler, sqsEvent([' a ', 'too long', 'c', 'd'], [...'abcd']))
  assert.deepEqual([failedIds(answer), statuses(answer)], ['bc', { a: 200, b: 400, c: 500, d: 200 }])
  assert.deepEqual(totals(answer), [[2, 2, 0, '500']])
  assert.partialDeepStrictEqual(answer.metrics[0], { operation: 'ship', Count: 1, Shipped: 3, Status500: 1 })
  for (const line of answer.logs) {
    assert.deepEqual(
      Object.keys(line).filter((key) => key.startsWith('key-')),
      line.recordId === 'b' ? [] : [`key-${line.recordId}`],
    )
  }
  assert.equal(answer.logs.find(({ recordId }) => recordId === 'b').body, 'too long')
  assert.equal(new Set(answer.logs.map(({ correlationId }) => correlationId)).size, 4)
})

test('in a FIFO group nothing runs past a failure, and other groups go on', async () => {
  const { ran, handler } = noting('b')
  const answer = await invoke(handler, sqsFifoEvent([...'axbycz'], [...'axbycz'], [...'121212']))
  assert.deepEqual([failedIds(answer), ran.toSorted().join('')], ['bc', 'abxyz'])
  assert.deepEqual([statuses(answer).c, totals(answer)], [424, [[4, 2, 0, '500']]])
})

test('a standard queue has no order, even with groups', async () => {
  const event = queue('ab')
  for (const { attributes } of event.Records) attributes.MessageGroupId = 'tenant'
  assert.equal(failedIds(await invoke(noting('a').handler, event)), 'a')
})

test('in a stream nothing runs past a failure, and all from there on is reported', async () => {
  const { ran, handler } = noting('b')
  assert.deepEqual(
    [failedIds(await invoke(handler, kinesisEvent([...'abcd'], [...'1234']))), ran.join('')],
    ['234', 'ab'],
  )
  const changes = dynamoStreamEvent(
    [...'abc'].map((pk) => ({ NewImage: { pk } })),
    [...'123'],
  )
  const table = consumer().handler(({ input }) => input.body.Keys.pk === 'b' && fail(new Error('bad')))
  assert.equal(failedIds(await invoke(table, changes)), '23')
})

test('a source with no partial answer gets a throw, once all its records have run', async () => {
  const { ran, handler } = noting('ac')
  assert.equal((await invoke(handler, snsEvent(['a', 'b']))).error.message, 'bad a')
  assert.equal((await invoke(handler, eventBridgeEvent('E', 'a'))).error.message, 'bad a')
  assert.deepEqual(
    (await invoke(handler, snsEvent(['a', 'c']))).error.errors.map(({ message }) => message),
    ['bad a', 'bad c'],
  )
  assert.equal(ran.join(''), 'abaac')
  assert.equal(
    (
      await invoke(
        consumer().handler(() => fail(new Error('s3'))),
        s3Event(['k']),
      )
    ).error.message,
    's3',
  )
  await assert.rejects(
    consumer().handler(() => fail(undefined))(snsEvent(['a']), lambdaContext()),
    (error) => error === undefined,
  )
})

test('records run side by side up to the bound, but one at a time in a group', async () => {
  const peakOf = async (event, concurrency) => {
    let [now, peak] = [0, 0]
    const handler = consumer({ concurrency }).handler(async () => {
      peak = Math.max(peak, ++now)
      await turn()
      now--
    })
    assert.equal(failedIds(await invoke(handler, event)), '')
    return peak
  }
  const many = Array(30).fill('x')
  const peaks = [
    await peakOf(sqsEvent(many)),
    await peakOf(sqsEvent(many), 3),
    await peakOf(sqsFifoEvent(many, [], ['other'])),
    await peakOf(kinesisEvent(many)),
  ]
  assert.deepEqual(peaks, [10, 3, 2, 1])
})

test('near the timeout, what is unfinished is reported as failed, and commits nothing later', async () => {
  const pk = randomUUID()
  const late = Promise.withResolvers()
  const handler = consumer({ concurrency: 2 })
    .before(({ event }) => (event.input.body === 'c' ? never() : undefined))
    .use(transactional({ store }))
    .handler(async ({ input }) => {
      if (input.body === 'a') return
      transaction().add({ put: { pk, sk: 'late' } })
      await late.promise
    })
  const answer = await invoke(handler, queue('abcd'), lambdaContext({ timeoutMs: 500 }))
  assert.deepEqual(
    [failedIds(answer), statuses(answer), totals(answer)],
    ['bcd', { a: 200, b: 503, c: 503, d: 424 }, [[1, 3, 0, '503']]],
  )
  assert.deepEqual(await database.operationsOf(() => turn(late.resolve())), [])
})

for (const [mode, middlewares] of Object.entries({
  'inside transactional': () => [transactional({ store }), idempotent({ store })],
  'outside transactional': () => [idempotent({ store }), transactional({ store })],
})) {
  test(`each record has one commit for its write and its idempotency record, ${mode}`, async () => {
    const pk = randomUUID()
    let poison = 'b'
    const handler = consumer({ name: pk })
      .use(middlewares())
      .handler(({ input: { body: sk } }) => {
        transaction().add({ update: { pk, sk }, expression: 'ADD n :one', values: { ':one': 1 } })
        return sk === poison ? fail(new Error('once')) : new WeakMap()
      })
    assert.deepEqual(await database.operationsOf(() => invoke(handler, queue('a'))), ['GetItem', 'TransactWriteItems'])
    assert.equal(failedIds(await invoke(handler, queue('bc'))), 'b')
    poison = ''
    assert.equal(failedIds(await database.with(/Transact/, faults.dropReply, () => invoke(handler, queue('d')))), 'd')
    const again = await invoke(handler, queue('abcd'))
    assert.deepEqual([failedIds(again), totals(again)], ['', [[1, 0, 3, '200']]])
    const twice = [snsEnvelope('e', 'sns-1'), snsEnvelope('e', 'sns-1')]
    assert.deepEqual(totals(await invoke(handler, sqsEvent(twice))), [[1, 0, 1, '200']])
    assert.deepEqual(
      (await store.query({ pk })).items.map(({ sk, n }) => sk + n),
      ['a1', 'b1', 'c1', 'd1', 'e1'],
    )
  })
}

test('idempotent alone skips a repeat, by a key made from the validated payload, and two consumers each get a message', async () => {
  const ran = []
  const make = (name) =>
    consumer({ name, concurrency: 1 })
      .use(validate({ body: z.object({ order: z.string().toUpperCase() }) }))
      .use(idempotent({ store, key: ({ order }) => (order === 'NONE' ? undefined : order) }))
      .handler(({ input }) => ran.push(input.body.order))
  const event = sqsEvent([{ order: 'a' }, { order: 'a' }, { order: 'none' }])
  const [one, two] = [make(randomUUID()), make(randomUUID())]
  for (const handler of [one, one, two]) assert.equal(failedIds(await invoke(handler, event)), '')
  assert.deepEqual(ran, ['A', 'NONE', 'A', 'NONE'])
})

test("other people's middlewares run per record, and cannot pass a failure off as an HTTP answer", async () => {
  const [own, metrics] = [new Logger(), new Metrics({ namespace: 'Shop' })]
  const seen = []
  const handler = consumer()
    .use([logging({ logger: own }), timing({ metrics }), injectLambdaContext(own), httpErrorHandler({ logger: false })])
    .use({
      before: ({ event }) =>
        seen.push(event.Records.map(({ body }) => body)) && event.input.body === 'd' ? 'skipped' : undefined,
    })
    .handler(({ input: { body }, record }) => {
      metrics.addMetric('Own', 'Count', 1)
      if (body === 'b') throw new Error('bug')
      return { c: { statusCode: 503 }, e: { batchItemFailures: [{ itemIdentifier: record.messageId }] } }[body]
    })
  const answer = await invoke(handler, queue('abcde'))
  assert.deepEqual([seen, failedIds(answer)], [[['a'], ['b'], ['c'], ['d'], ['e']], 'bce'])
  assert.deepEqual(
    answer.metrics.map(({ Own }) => Own),
    [[1, 1, 1, 1]],
  )
})

test('the metric record has the status that matters most', async () => {
  const errors = { b: new Error('bug'), o: new ServiceUnavailableError() }
  const handler = consumer()
    .use(validate({ body: z.enum(['a', 'b', 'o']) }))
    .handler(({ input }) => errors[input.body] && fail(errors[input.body]))
  const statusOf = async (letters) => (await invoke(handler, queue(letters))).metrics[0].status
  assert.deepEqual(
    [await statusOf('ax'), await statusOf('ox'), await statusOf('bo'), await statusOf('ob')],
    ['400', '503', '500', '500'],
  )
})

test('what it cannot serve is refused aloud', async () => {
  const { ran, handler } = noting()
  for (const event of [
    httpEvent('GET /'),
    { eventSource: 'aws:kafka', records: {} },
    { Records: [{ cf: {} }] },
    queue('a').Records,
  ]) {
    const answer = await invoke(handler, event)
    assert.match(answer.error.message, /cannot tell the records/)
    assert.deepEqual([closingLines(answer).map(({ status }) => status), answer.metrics.length], [[500], 1])
  }
  assert.deepEqual([failedIds(await invoke(handler, { Records: [] })), ran], ['', []])
  assert.equal(failedIds(await invoke(consumer(), queue('a'))), 'a')
  for (const middleware of [cache({ ttlSeconds: 1 }), authorize(), validate({ query: z.object({}) })]) {
    assert.throws(() => consumer().use(middleware), /serves only HTTP/)
  }
  for (const concurrency of [0, 1.5, '2']) assert.throws(() => consumer({ concurrency }), RangeError)
})
