import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { globSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeEach, test } from 'node:test'
import { setImmediate as tick } from 'node:timers/promises'
import middy from '@middy/core'
import httpRouter from '@middy/http-router'
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core'
import { AWSXRayPropagator } from '@opentelemetry/propagator-aws-xray'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import {
  cache,
  consumer,
  currentCall,
  endpoint,
  logger,
  logging,
  NotFoundError,
  span,
  timed,
} from '../../middleware/index.ts'
import { tracing } from '../../middleware/otel/index.ts'
import * as kit from '../../middleware/testing/index.ts'
import { fail, send } from '../support/chains.ts'
import { databaseForFile } from '../support/database.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { leaks, MARK } from '../support/secrets.ts'

const { store, tableName } = await databaseForFile()
const exporter = new InMemorySpanExporter()
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }))
context.setGlobalContextManager(new AsyncLocalStorageContextManager())
const tracer = trace.getTracer('test')
beforeEach(() => exporter.reset())

const [TRACE, SENDER] = ['ab'.repeat(16), 'cd'.repeat(8)]
const traceparent = `00-${TRACE}-${SENDER}-01`
const taken = () => exporter.getFinishedSpans().splice(0)

/** Each span as `parent > name`. */
function treeOf(spans) {
  const nameOf = (id) => spans.find((one) => one.spanContext().spanId === id)?.name ?? id ?? 'none'
  return spans.map(({ name, parentSpanContext }) => `${nameOf(parentSpanContext?.spanId)} > ${name}`).sort()
}

test("a request is a server span under the caller's, with children, and its lines have the trace id", async () => {
  const price = timed('price')(async () => store.get({ pk: 'a', sk: 'b' }))
  const handler = endpoint('GET /orders/{id}')
    .use(tracing())
    .handler(async () => {
      await Promise.all([span('load', () => tick().then(price)), span('check', () => 1)])
      tracer.startSpan('own').end()
      logger.info('done')
      return {}
    })
  const { logs } = await send(handler, 'GET /orders/7', { route: '/orders/{id}', headers: { traceparent } })
  const spans = taken()
  assert.deepEqual(treeOf(spans), [
    'GET /orders/{id} > check',
    'GET /orders/{id} > load',
    'GET /orders/{id} > own',
    `${SENDER} > GET /orders/{id}`,
    'load > price',
    `price > GetItem ${tableName}`,
  ])
  const root = spans.at(-1)
  assert.deepEqual([root.kind, root.status.code], [SpanKind.SERVER, SpanStatusCode.UNSET])
  assert.partialDeepStrictEqual(root.attributes, {
    'http.request.method': 'GET',
    'http.route': '/orders/{id}',
    'url.path': '/orders/7',
    'url.scheme': 'https',
    'http.response.status_code': 200,
    'faas.invocation_id': logs[0].function_request_id,
  })
  const read = spans.find(({ kind }) => kind === SpanKind.CLIENT)
  assert.equal(read.attributes['db.system.name'], 'aws.dynamodb')
  assert.deepEqual(
    logs.map((line) => [line.trace_id, line.span_id]),
    Array(3).fill([TRACE, root.spanContext().spanId]),
  )
})

test('a traceparent is obeyed if it is well formed, with or without a propagator', async (t) => {
  t.after(() => propagation.disable())
  const handler = endpoint('GET /things')
    .use(tracing())
    .handler(() => ({}))
  const spansFor = (headers) => send(handler, 'GET /things', { headers }).then(taken)
  for (const _ of ['without', 'with']) {
    for (const bad of [
      'x',
      `${traceparent}-x`,
      `ff${traceparent.slice(2)}`,
      traceparent.replace(TRACE, '0'.repeat(32)),
    ])
      assert.deepEqual(treeOf(await spansFor({ traceparent: bad })), ['none > GET /things'], bad)
    assert.equal((await spansFor({ traceparent: `01${traceparent.slice(2)}-x` }))[0].spanContext().traceId, TRACE)
    assert.deepEqual(await spansFor({ traceparent: traceparent.replace(/01$/, '00') }), [])
    propagation.setGlobalPropagator(new W3CTraceContextPropagator())
  }
  assert.equal((await spansFor({ traceparent, tracestate: 'a=b' }))[0].spanContext().traceState.get('a'), 'b')
})

test('a 5xx is an error with its exception, and a 4xx is not', async () => {
  const spansFor = (work) => send(endpoint('GET /things').use(tracing()).handler(work)).then(taken)
  const [child, root] = await spansFor(() => span('work', async () => fail(new RangeError('too far'))))
  for (const { status, attributes, events } of [child, root]) {
    assert.deepEqual(
      [status, attributes['error.type']],
      [{ code: SpanStatusCode.ERROR, message: 'too far' }, 'RangeError'],
    )
    assert.match(events[0].attributes['exception.stacktrace'], /tracing\.test\.ts/)
  }
  const [thrower, refused] = await spansFor(() => span('work', () => fail(new NotFoundError())))
  assert.deepEqual([thrower.status.code, refused.status.code, refused.events], [SpanStatusCode.ERROR, 0, []])
  const [returned] = await spansFor(() => ({ statusCode: 502, body: '' }))
  assert.deepEqual([returned.status.code, returned.attributes['error.type']], [SpanStatusCode.ERROR, '502'])
  assert.equal((await spansFor(() => fail('just text')))[0].status.message, 'just text')
})

test('a cache hit, a timeout and a generator each end their spans', async () => {
  const cached = endpoint('GET /things')
    .use([tracing(), cache({ ttlSeconds: 5 })])
    .handler(() => span('work', () => ({})))
  for (const count of [2, 1]) assert.equal((await send(cached).then(taken)).length, count)

  const hanging = endpoint('GET /things')
    .use(tracing())
    .handler(() => span('wait', () => new Promise(() => {})))
  await send(hanging, 'GET /things', undefined, { getRemainingTimeInMillis: () => 100 })
  const [wait, root] = taken()
  assert.deepEqual(
    [wait.attributes['middy_aspects.unfinished'], root.attributes['http.response.status_code']],
    [true, 503],
  )

  const pages = timed('pages')(async function* () {
    yield 1
    fail(new Error('late'))
  })
  await send(
    endpoint('GET /things')
      .use(tracing())
      .handler(() => Array.fromAsync(pages())),
  )
  assert.partialDeepStrictEqual(taken()[0], { name: 'pages', status: { message: 'late' } })
})

test('each record is a consumer span under its own sender, and fails alone', async () => {
  const event = kit.sqsEvent([{ n: 1 }, { n: 2 }, kit.snsEnvelope({ n: 3 })], ['m1', 'm2', 'm3'])
  event.Records[0].messageAttributes.traceparent = { stringValue: traceparent, dataType: 'String' }
  const handler = consumer()
    .use(tracing())
    .handler(({ input: { body } }) =>
      span(`step${body.n}`, () => tick().then(() => body.n === 2 && fail(new NotFoundError()))),
    )
  const { logs } = await tracer.startActiveSpan('layer', (layer) =>
    kit.invoke(handler, event).finally(() => layer.end()),
  )
  const spans = taken()
  const records = ['m1', 'm2', 'm3'].map((id) => spans.find((one) => one.attributes['messaging.message.id'] === id))
  const layer = spans.at(-1).spanContext()
  assert.deepEqual(
    records.map((one) => [one.name, one.kind, one.parentSpanContext.spanId, one.status.code]),
    [
      ['process test', SpanKind.CONSUMER, SENDER, SpanStatusCode.UNSET],
      ['process test', SpanKind.CONSUMER, layer.spanId, SpanStatusCode.ERROR],
      ['process test', SpanKind.CONSUMER, layer.spanId, SpanStatusCode.UNSET],
    ],
  )
  assert.deepEqual(records[0].links[0].context, layer)
  for (const [index, record] of records.entries()) {
    const { spanId } = record.spanContext()
    assert.equal(spans.find(({ name }) => name === `step${index + 1}`).parentSpanContext.spanId, spanId)
    assert.equal(logs.find(({ recordId }) => recordId === `m${index + 1}`).span_id, spanId)
  }
})

test('each source is named by the conventions', async () => {
  const handler = middy(() => undefined).use(tracing())
  for (const [event, name, trigger, system] of [
    [kit.sqsEvent([1]), 'process test', 'pubsub', 'aws_sqs'],
    [kit.snsEvent([1]), 'process test', 'pubsub', 'aws.sns'],
    [kit.kinesisEvent([1]), 'process test', 'pubsub', 'aws.kinesis'],
    [kit.dynamoStreamEvent([{ NewImage: { pk: 'a', sk: 'b' } }]), 'process test', 'datasource', 'aws.dynamodb'],
    [kit.s3Event(['a']), 'process test', 'datasource', 'aws.s3'],
    [kit.eventBridgeEvent('Placed', {}), 'process', 'pubsub', 'aws.eventbridge'],
    [kit.authorizerEvent('GET /a'), 'fn', 'other'],
    [null, 'fn', 'other'],
    [kit.httpEvent('PURGE /a/b', { format: 'function-url' }), 'HTTP', 'http'],
  ]) {
    await kit.invoke(handler, event, kit.lambdaContext({ functionName: 'fn' }))
    const [{ attributes, ...one }] = taken()
    assert.deepEqual([one.name, attributes['faas.trigger'], attributes['messaging.system']], [name, trigger, system])
  }
})

test('on a plain chain, a batch links to its senders, and a router gives one span', async () => {
  const event = kit.sqsEvent([1, 2], ['m1', 'm2'])
  event.Records[1].messageAttributes.traceparent = { stringValue: traceparent, dataType: 'String' }
  const batch = middy(() => span('all', () => ({ batchItemFailures: [{ itemIdentifier: 'm1' }] }))).use(tracing())
  await kit.invoke(batch, event)
  const spans = taken()
  assert.deepEqual(treeOf(spans), ['none > process test', 'process test > all'])
  const { links, attributes, status } = spans[1]
  assert.deepEqual(
    [links.map((link) => link.context.spanId), attributes['messaging.batch.message_count'], status.code],
    [[SENDER], 2, SpanStatusCode.ERROR],
  )

  const route = endpoint('GET /orders/{id}')
    .use(tracing())
    .handler(() => ({}))
  const router = middy(httpRouter([{ method: 'GET', path: '/orders/{id}', handler: route }])).use(tracing())
  await send(router, 'GET /orders/7', { format: 'function-url' })
  assert.deepEqual(treeOf(taken()), ['none > GET /orders/{id}'])
})

test('no credential reaches a span', async () => {
  const work = () =>
    span(`GET https://a.example/?token=${MARK}`, () => fail(new Error(`No reset ${MARK}1 for {"iban":"${MARK}"}`)))
  const handler = endpoint('POST /resets/{token}')
    .use([tracing(), logging({ redact: ['iban'] })])
    .handler(work)
  const headers = { authorization: `Bearer ${MARK}`, 'user-agent': `app key: 1, token=${MARK}` }
  await send(handler, `POST /resets/${MARK}1?api_key=${MARK}`, { route: '/resets/{token}', headers })
  await send(middy(() => fail({ name: 'Odd', message: { password: MARK } })).use(tracing()), `GET /a/${MARK}`, {
    format: 'alb',
  })
  const shown = taken().map(({ name, attributes, events, status }) => ({ name, attributes, events, status }))
  assert.deepEqual([shown.length, shown[1].attributes['url.path']], [3, '/resets/[redacted]'])
  assert.ok(!leaks(JSON.stringify(shown)), JSON.stringify(shown))
})

test('a span processor that throws changes no answer', async () => {
  for (const hook of ['onStart', 'onEnd']) {
    const processor = { onStart() {}, onEnd() {}, [hook]: () => fail(new Error('broken')) }
    const own = new BasicTracerProvider({ spanProcessors: [processor] }).getTracer('own')
    const handler = endpoint('GET /things')
      .use(tracing({ tracer: own }))
      .handler(() => span('work', async () => ({ ok: true })))
    const { body, logs } = await send(handler)
    assert.deepEqual([body, logs.some(({ error }) => error?.message === 'broken')], [{ ok: true }, true])
  }
  assert.throws(() => tracing({ tracer: trace.getTracerProvider() }), /must be an OpenTelemetry Tracer/)
})

test('it is built from public exports alone, and nothing else imports OpenTelemetry', () => {
  const folder = join(import.meta.dirname, '../../middleware')
  for (const file of globSync('**/*.ts', { cwd: folder })) {
    const forbidden = file.startsWith('otel') ? /from '\.\.\/(?!index\.ts)/ : /from '(@opentelemetry|.*\/otel\/)/
    assert.doesNotMatch(readFileSync(join(folder, file), 'utf8'), forbidden, file)
  }
})

/** Runs `work` with these propagators registered. */
async function withPropagators(propagators, work) {
  propagation.disable()
  propagation.setGlobalPropagator(new CompositePropagator({ propagators }))
  await work().finally(() => propagation.disable())
}

test('a record continues the trace in AWSTraceHeader, and links to it in a whole batch', async () => {
  const event = kit.sqsEvent([1])
  event.Records[0].attributes.AWSTraceHeader = `Root=1-${TRACE.slice(0, 8)}-${TRACE.slice(8)};Parent=${SENDER};Sampled=1`
  await withPropagators([new AWSXRayPropagator()], async () => {
    for (const chain of [consumer(), middy()]) await kit.invoke(chain.use(tracing()).handler(Boolean), event)
  })
  const [record, batch] = taken()
  assert.partialDeepStrictEqual(record.parentSpanContext, { traceId: TRACE, spanId: SENDER })
  assert.partialDeepStrictEqual(batch.links[0].context, { traceId: TRACE, spanId: SENDER })
})

test('baggage and tracestate reach the handler from every source that can carry them, and travel on', async () => {
  const sent = { traceparent, tracestate: 'vendor=1', baggage: 'plan=gold' }
  const as = (wrap) => Object.fromEntries(Object.entries(sent).map(([name, value]) => [name, wrap(value)]))
  const MessageAttributes = as((Value) => ({ Type: 'String', Value }))
  const [sqs, sns] = [kit.sqsEvent([1]), kit.snsEvent([1])]
  sqs.Records[0].messageAttributes = as((stringValue) => ({ dataType: 'String', stringValue }))
  sns.Records[0].Sns.MessageAttributes = MessageAttributes
  const enveloped = kit.sqsEvent([{ ...kit.snsEnvelope(1), MessageAttributes }])
  await withPropagators([new W3CTraceContextPropagator(), new W3CBaggagePropagator()], async () => {
    for (const event of [sqs, sns, enveloped, kit.eventBridgeEvent('Placed', sent), sent]) {
      let seen
      const handler = consumer()
        .use(tracing())
        .handler(() => {
          seen = [propagation.getActiveBaggage()?.getEntry('plan').value, currentCall().traceHeaders]
        })
      await kit.invoke(handler, event)
      const { spanId } = taken()[0].spanContext()
      assert.deepEqual(seen, ['gold', { ...sent, traceparent: `00-${TRACE}-${spanId}-01` }])
    }
  })
})

test('traceHeaders names the running span without a propagator, and is empty without tracing', async () => {
  propagation.disable()
  const headersWith = async (middlewares) => {
    const handler = endpoint('GET /things').use(middlewares)
    return (await send(handler.handler(() => span('inner', () => currentCall().traceHeaders)))).body
  }
  const headers = await headersWith([tracing()])
  const { traceId, spanId } = taken()[0].spanContext()
  assert.deepEqual([headers, await headersWith([])], [{ traceparent: `00-${traceId}-${spanId}-01` }, {}])
})

test("under a layer's server span there is no second server span, and the layer's gets the route and status", async () => {
  const underLayer = async (handler, event) => {
    await tracer.startActiveSpan('layer', { kind: SpanKind.SERVER }, (layer) =>
      kit.invoke(handler.use(tracing()), event).finally(() => layer.end()),
    )
    const [own, layer] = taken()
    assert.deepEqual([own.kind, layer.kind], [SpanKind.INTERNAL, SpanKind.SERVER])
    return layer
  }
  for (const headers of [{}, { traceparent }]) {
    const failing = endpoint('GET /things').handler(() => fail(new Error('bug')))
    const { attributes, status } = await underLayer(failing, kit.httpEvent('GET /things', { headers }))
    assert.partialDeepStrictEqual(attributes, { 'http.route': '/things', 'http.response.status_code': 500 })
    assert.equal(status.code, SpanStatusCode.ERROR)
  }
  await underLayer(middy(Boolean), { direct: true })
})

test('a provider that an older API registered gets one warning, which names the version to install', () => {
  const script = `
    import { endpoint } from './middleware/index.ts'
    import { tracing } from './middleware/otel/index.ts'
    import { httpEvent, invoke } from './middleware/testing/index.ts'
    const handler = endpoint('GET /').use(tracing()).handler(() => 1)
    const warnings = async () => (await invoke(handler, httpEvent('GET /'))).logs.filter(({ level }) => level === 'WARN')
    const unregistered = await warnings()
    globalThis[Symbol.for('opentelemetry.js.api.1')] = { version: '1.4.1', trace: { getTracer() {} } }
    console.log(JSON.stringify([unregistered, await warnings(), await warnings()]))`
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: PROJECT_ROOT })
  const [unregistered, [warning, ...more], later] = JSON.parse(output)
  assert.match(warning.message, /Install @opentelemetry\/api@1\.4\.1/)
  assert.deepEqual([unregistered, more, later], [[], [], []])
})
