import assert from 'node:assert/strict'
import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { readAssembly } from '../../../infra/local/assembly.ts'
import { arnOf, assemblyOf, mapping, queue, serveAssembly } from '../../support/local-app.ts'
import { scratchFolder } from '../../support/scratch.ts'
import { until } from '../../support/wait.ts'

// A message's body says what the consumer does with it.
const code = `exports.handler = async ({ Records }) => {
  for (const record of Records) console.log(JSON.stringify({ record }))
  const has = (body) => Records.some((record) => record.body === body && record.attributes.ApproximateReceiveCount === '1')
  if (has('hang once')) await new Promise(() => {})
  if (has('throw once')) throw new Error('A bug')
  if (has('misreport once')) return { batchItemFailures: [{ itemIdentifier: 'unknown' }] }
  return { batchItemFailures: Records.filter(({ body }) => body === 'fail').map(({ messageId }) => ({ itemIdentifier: messageId })) }
}`

function appWith({ maxReceiveCount = 3, mappings = { Mapping: mapping('Work', 'worker') } } = {}) {
  const RedrivePolicy = { deadLetterTargetArn: arnOf('Dead'), maxReceiveCount }
  const queues = { Work: queue({ VisibilityTimeout: 3600, RedrivePolicy }), Dead: queue() }
  return assemblyOf({ worker: { code, timeout: 900 } }, { ...queues, ...mappings })
}

async function start(t, assembly = appWith(), options = {}) {
  const app = await serveAssembly(t, assembly, options)
  const { broker } = app.server
  const records = (body) => app.lines.flatMap(({ record }) => (record?.body === body ? record : []))
  return {
    ...app,
    broker,
    records,
    send: (...bodies) => bodies.map((body) => broker.send('Work', { body })),
    delivered: (body, count) => until(`delivery ${count} of "${body}"`, () => records(body).length >= count),
    drained: () => until('an empty queue', () => broker.messages('Work').length === 0),
    settled: () => until('no running batch', () => broker.inFlight.size === 0),
  }
}

test('only the failed message of a batch is retried, soon, until it is a dead letter; redrive sends it back', async (t) => {
  const { send, records, drained, delivered, broker, call, lines } = await start(t, appWith({ maxReceiveCount: 2 }))
  const [, { id }] = send('fine', 'fail')
  await drained()
  await delivered('fail', 2)
  assert.equal(records('fine').length, 1)
  assert.deepEqual(
    records('fail').map(({ messageId, attributes }) => `${messageId} ${attributes.ApproximateReceiveCount}`),
    [`${id} 1`, `${id} 2`],
  )
  assert.ok(lines.some(({ message }) => message === `The message ${id} failed 2 times and moved to App/Dead.`))
  assert.partialDeepStrictEqual((await call('GET /_local/queues')).body, [
    { name: 'Work', consumers: ['worker'], deadLetterQueue: 'Dead', waiting: 0 },
    { name: 'Dead', waiting: 1 },
  ])

  assert.deepEqual((await call('POST /_local/queues/worker/redrive')).body, { redriven: 1 })
  assert.equal(broker.messages('Dead').length, 0)
  await delivered('fail', 3)
  assert.equal(records('fail')[2].attributes.ApproximateReceiveCount, '1')
})

test('with slowRetries a failed batch waits for the visibility timeout, unless a retry is asked for', async (t) => {
  const { send, delivered, settled, drained, broker, call } = await start(t, undefined, { slowRetries: true })
  for (const body of ['throw once', 'misreport once']) {
    send(body, `beside ${body}`)
    await delivered(body, 1)
    await settled()
    assert.ok(broker.messages('Work').every(({ visibleAt }) => visibleAt > Date.now() + 3000_000))
    assert.deepEqual((await call('POST /_local/queues/Work/retry')).body, { retried: 2 })
    await delivered(`beside ${body}`, 2)
    await drained()
  }
})

test('without ReportBatchItemFailures a reported failure is deleted, as by Lambda; an alias is followed', async (t) => {
  const Live = { Type: 'AWS::Lambda::Alias', Properties: { FunctionName: { Ref: 'worker' } } }
  const Mapping = mapping('Work', 'Live', { FunctionResponseTypes: [] })
  const { call, drained, delivered, broker } = await start(t, appWith({ mappings: { Live, Mapping } }))
  assert.equal((await call('POST /_local/queues/Work', { body: 'fail' })).status, 202)
  await delivered('fail', 1)
  await drained()
  assert.deepEqual(broker.messages('Dead'), [])
  assert.equal((await call('POST /_local/queues/Work', { body: '' })).status, 400)
  assert.match((await call('POST /_local/queues/other', { body: 'x' })).body.message, /has App\/Work, App\/Dead\./)
})

test("a killed worker's message is delivered again, but a last attempt waits until the worker's locks have expired", async (t) => {
  const kill = async ({ send, delivered, server }) => {
    const [message] = send('hang once')
    await delivered('hang once', 1)
    await server.pools[0].kill()
    return message
  }
  const roomy = await start(t)
  await kill(roomy)
  await roomy.drained()

  const tight = await start(t, appWith({ maxReceiveCount: 2 }))
  const message = await kill(tight)
  await tight.settled()
  assert.equal(Math.round((message.visibleAt - message.firstReceivedAt) / 100_000), 9, "the function's 900 s")
})

test('running, delayed and orphaned messages survive a killed server, and a damaged file is skipped', async (t) => {
  const [dataDir, copy] = [scratchFolder(), scratchFolder()]
  const first = await start(t, undefined, { dataDir })
  const attributes = { kind: { DataType: 'String', StringValue: 'tea' } }
  const { id } = first.broker.send('Work', { body: 'hang once', attributes })
  first.broker.send('Work', { body: 'delayed', delaySeconds: 900 })
  await first.delivered('hang once', 1)
  // What is on disk at this moment is what a killed server would leave.
  cpSync(join(dataDir, 'queues'), join(copy, 'queues'), { recursive: true })
  writeFileSync(join(copy, 'queues/damaged.json'), '{')

  const second = await start(t, assemblyOf({ worker: { code } }), { dataDir: copy })
  assert.match(second.lines.map(({ message }) => message).join(), /damaged.json is not.*no longer has the queue Work/)
  await second.server.deploy(readAssembly(appWith()))
  await second.delivered('hang once', 1)
  assert.partialDeepStrictEqual(second.records('hang once')[0], {
    messageId: id,
    attributes: { ApproximateReceiveCount: '2' },
    messageAttributes: { kind: { dataType: 'String', stringValue: 'tea' } },
  })
  assert.equal(second.broker.counts('Work').delayed, 1)
})
