import assert from 'node:assert/strict'
import { test } from 'node:test'
import middy from '@middy/core'
import { context, propagation, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import * as z from 'zod'
import * as m from '../../../middleware/index.ts'
import { tracing } from '../../../middleware/otel/index.ts'
import { invoke, snsEnvelope, sqsEvent } from '../../../middleware/testing/index.ts'
import { own } from '../../support/chains.ts'
import { eventFor } from '../../support/sqs.ts'
import { database, errorsOf, paid, placed, post, publish, publisher, queues, store } from './shop.ts'

/** Runs a subscriber, and returns what its handler saw beside the invocation. */
async function deliver(channel, event, inner = [], read = ({ input }) => input.body) {
  const seen = []
  const handler = m
    .consumer({ name: 'ship' })
    .use([m.subscribe(channel), ...inner])
    .handler((record) => void seen.push(read(record)))
  return { ...(await invoke(handler, event)), seen }
}

test('a second copy of an event, with another message id, is a replay for 30 days', async () => {
  await publish(placed, { id: '1' }, { id: '1' })
  const messages = queues.take('ship')
  const once = [m.transactional({ store }), m.idempotent({ store, ttlSeconds: 60 })]
  assert.equal((await deliver(placed, eventFor(messages), once)).seen.length, 2)
  const { metrics, result } = await deliver(placed, eventFor([{ ...messages[0], id: 'another' }]), once)
  assert.deepEqual([metrics[0].RecordsReplayed, result], [1, { batchItemFailures: [] }])
  const days = (await database.items('idempotency#')).map(({ expiresAt }) =>
    Math.round((expiresAt - Date.now() / 1000) / 86_400),
  )
  assert.deepEqual(days, [30, 30])
})

test("the subscriber gets the schema's output, transformed once", async () => {
  const lookalike = snsEnvelope('text')
  const cases = [
    [z.number().transform((n) => n + 1), 1, 2],
    [z.string().transform(async (text) => text.length), 'abc', 3],
    [z.string().transform((text) => new URL(text).host), 'https://example.com/a', 'example.com'],
    [z.object({ at: z.coerce.date() }), { at: new Date(5) }, { at: new Date(5) }],
    [z.object({ n: z.int().default(4) }), {}, { n: 4 }],
    [z.coerce.bigint(), 12345678901234567891n, 12345678901234567891n],
    [z.string(), '{"a":1}', '{"a":1}'],
    [z.looseObject({}), lookalike, lookalike],
  ]
  for (const [schema, payload, expected] of cases) {
    const channel = m.topic('placed', schema)
    await publish(channel, payload)
    assert.deepEqual((await deliver(channel, eventFor(queues.take('ship')))).seen, [expected])
  }
})

test('a message that does not fit the topic fails by itself, and one sent by hand is handled', async () => {
  await publish(paid, { id: 'other topic' })
  const { Records } = sqsEvent([{ id: 7 }, { id: ' good ' }], ['bad', 'good'])
  Records.push(...eventFor([{ ...queues.take('mail')[0], id: 'other' }]).Records)
  const answer = await deliver(placed, { Records }, [m.sanitize()])
  assert.deepEqual(answer.seen, [{ id: 'good' }])
  assert.deepEqual(answer.result.batchItemFailures, [{ itemIdentifier: 'bad' }, { itemIdentifier: 'other' }])
  assert.match(errorsOf(answer), /sent to paid, but its queue's consumer now handles placed/)
})

test('the correlation id and any tenant travel with the event', async () => {
  for (const tenant of ['blue', '', 'bläu\n\uffff', undefined]) {
    const setTenant = own((call) => {
      if (tenant !== undefined) call.tenant = tenant
    })
    await post(
      publisher(placed, () => placed.publish({ id: '1' }), [setTenant]),
      { headers: { 'x-request-id': 'r-1' } },
    )
    const { seen } = await deliver(placed, eventFor(queues.take('ship')), [], () => [
      m.currentCall().id,
      m.currentCall().tenant,
    ])
    assert.deepEqual(seen, [['r-1', tenant]])
  }
})

test("the subscriber's span continues or links to the publisher's trace, and oversized baggage is dropped", async () => {
  const exporter = new InMemorySpanExporter()
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
  context.setGlobalContextManager(new AsyncLocalStorageContextManager())
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()]
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }))
  const traceId = 'ab'.repeat(16)
  const handler = publisher(placed, () => placed.publish({ id: '1' }), [tracing()])
  for (const baggage of ['plan=gold', `plan=${'x'.repeat(3000)}`]) {
    await post(handler, { headers: { traceparent: `00-${traceId}-${'cd'.repeat(8)}-01`, baggage } })
  }
  const messages = queues.take('ship')
  assert.deepEqual(
    messages.map(({ attributes }) => attributes.baggage),
    ['plan=gold', undefined],
  )
  exporter.reset()
  await deliver(placed, eventFor(messages.slice(0, 1)), [tracing()])
  const contexts = exporter
    .getFinishedSpans()
    .flatMap((span) => [span.spanContext(), ...span.links.map((link) => link.context)])
  assert.ok(contexts.some((one) => one.traceId === traceId))
})

test('a subscription that cannot work is refused when the module loads', async () => {
  const after =
    (...middlewares) =>
    () =>
      m.consumer().use(middlewares).use(m.subscribe(placed))
  assert.throws(after(m.idempotent({ store })), /subscribe\(…\)\) above \.use\(idempotent/)
  assert.throws(after(m.sanitize()), /subscribe\(…\)\) above \.use\(sanitize/)
  assert.throws(after(m.subscribe(paid)), /one queue, for one topic or job/)
  assert.throws(() => m.endpoint('GET /').use(m.subscribe(placed)), /belongs on a consumer\(\)/)
  assert.throws(() => m.subscribe(m.job('report', { input: z.null() })), /takes what topic\(\) returns/)
  for (const options of [{ attempts: 0 }, { batchSize: 11 }, { maxConcurrency: 1 }, { attempts: '3' }, { queue: '' }]) {
    assert.throws(() => m.subscribe(placed, options), new RegExp(`subscribe: ${Object.keys(options)} must be`))
  }
  const plain = middy(() => {}).use(m.subscribe(placed))
  assert.match((await invoke(plain, sqsEvent([{}]))).error.message, /needs consumer\(\)/)
})
