import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { consumer, currentCall, idempotent } from '../../../middleware/index.ts'
import { invoke, s3Event, snsEnvelope, snsEvent, sqsEvent } from '../../../middleware/testing/index.ts'
import { fail } from '../../support/chains.ts'
import { databaseForFile } from '../../support/database.ts'

const { store } = await databaseForFile()

const TEST_EVENT = { Service: 'Amazon S3', Event: 's3:TestEvent', Time: '2026-01-01T00:00:00.000Z', Bucket: 'test' }

const ROUTES = {
  SQS: (payload) => sqsEvent([payload]),
  SNS: (payload) => snsEvent([payload]),
  'SNS and then SQS': (payload) => sqsEvent([snsEnvelope(payload)]),
}

async function bodiesOf(options, event) {
  const bodies = []
  const handler = consumer(options).handler(({ input }) => void bodies.push(input.body))
  return { ...(await invoke(handler, event)), bodies }
}

for (const [route, wrap] of Object.entries(ROUTES)) {
  test(`with unwrap, an S3 notification through ${route} gives what S3 gives directly`, async () => {
    const notification = s3Event(['a b+c/é.txt', 'second'])
    const { bodies, metrics } = await bodiesOf({ unwrap: 's3' }, wrap(notification))
    assert.equal(bodies[0].key, 'a b+c/é.txt')
    assert.deepEqual(bodies, (await bodiesOf({ unwrap: 's3' }, notification)).bodies)
    assert.equal(metrics[0].RecordsDone, 1)
    assert.deepEqual((await bodiesOf({}, wrap(notification))).bodies, [notification])
  })

  test(`with unwrap, S3's test event through ${route} is logged and dropped, and other messages stay`, async () => {
    const { bodies, logs, metrics } = await bodiesOf({ unwrap: 's3' }, wrap(TEST_EVENT))
    assert.deepEqual([bodies, logs.length, metrics[0].RecordsDone], [[], 1, 1])
    assert.partialDeepStrictEqual(logs[0], { status: 200, dropped: 's3:TestEvent' })
    for (const other of [{ Records: [] }, { Records: [null] }, 'text', null]) {
      assert.deepEqual((await bodiesOf({ unwrap: 's3' }, wrap(other))).bodies, [other])
    }
  })
}

test('a message fails if one of its S3 records does, and a second copy of it repeats only that record', async () => {
  const ran = []
  let broken = 'b'
  const handler = consumer({ name: randomUUID(), unwrap: 's3' })
    .use(idempotent({ store }))
    .handler(({ input: { body } }) => (body.key === broken ? fail(new Error('bad')) : ran.push(body.key)))
  const notification = s3Event(['a', 'b'])
  const first = await invoke(handler, sqsEvent([notification], ['m1']))
  broken = ''
  const second = await invoke(handler, sqsEvent([notification], ['m2']))
  assert.deepEqual(first.result.batchItemFailures, [{ itemIdentifier: 'm1' }])
  assert.deepEqual([second.result.batchItemFailures, ran], [[], ['a', 'b']])
  assert.throws(() => consumer({ unwrap: 'sns' }), /unwrap can only be "s3"/)
})

test('text attributes are the headers of a message, and a well-formed x-request-id is its correlation id', async () => {
  const event = sqsEvent([1, 2])
  const binary = { dataType: 'Binary', binaryValue: 'AA==' }
  for (const [index, stringValue] of ['order-7', 'not well formed'].entries()) {
    event.Records[index].messageAttributes = { 'X-Request-Id': { dataType: 'String', stringValue }, binary }
  }
  const headers = []
  const handler = consumer().handler(() => void headers.push({ ...currentCall().delivery.message.headers }))
  const [first, second] = (await invoke(handler, event)).logs
  assert.deepEqual([headers[0], first.correlationId], [{ 'x-request-id': 'order-7' }, 'order-7'])
  assert.match(second.correlationId, /^[\da-f-]{36}$/)
})
