import assert from 'node:assert/strict'
import { test } from 'node:test'
import { SendMessageBatchCommand, SQSClient } from '@aws-sdk/client-sqs'
import middy from '@middy/core'
import * as z from 'zod'
import * as m from '../../../middleware/index.ts'
import { invoke, lambdaContext, sqsEvent } from '../../../middleware/testing/index.ts'
import { fail, own } from '../../support/chains.ts'
import { faults } from '../../support/database.ts'
import { sqsError } from '../../support/sqs.ts'
import { never } from '../../support/wait.ts'
import {
  database,
  errorsOf,
  idsIn,
  paid,
  pending,
  placed,
  post,
  publish,
  publisher,
  queues,
  runRelay,
  store,
} from './shop.ts'

test('publishing adds two round trips to a request, for one event or ten', async () => {
  const roundTrips = async (events) => {
    queues.reset()
    const handler = publisher(placed, () => {
      m.transaction().add({ put: { pk: 'order#1', sk: 'order' } })
      for (let id = 0; id < events; id++) placed.publish({ id: String(id) })
    })
    const operations = await database.operationsOf(() => post(handler))
    assert.deepEqual([queues.take('ship').length, await pending()], [events, []])
    return [...operations, ...queues.calls.map(({ operation }) => operation)]
  }
  assert.deepEqual(await roundTrips(0), ['TransactWriteItems'])
  assert.deepEqual(await roundTrips(1), ['TransactWriteItems', 'DeleteItem', 'SendMessageBatch'])
  assert.deepEqual(await roundTrips(10), ['TransactWriteItems', 'TransactWriteItems', 'SendMessageBatch'])
})

test('the request to SQS is the one that the AWS SDK makes', async () => {
  await publish(placed, { id: 'é "1"' })
  const [ours] = queues.calls
  const client = new SQSClient({ useQueueUrlAsEndpoint: false, endpoint: queues.environment.AWS_ENDPOINT_URL_SQS })
  await client.send(new SendMessageBatchCommand(ours.input))
  client.destroy()
  const [, theirs] = queues.calls
  assert.deepEqual([ours.operation, ours.input], [theirs.operation, theirs.input])
  assert.equal(ours.input.QueueUrl, 'https://sqs.us-east-1.amazonaws.com/123456789012/shop-ship')
})

test('a consumer publishes with each record, and nothing for a record that fails', async () => {
  const handler = m
    .consumer({ name: 'forward' })
    .use([m.transactional({ store }), m.outbox(paid)])
    .handler(({ input }) => {
      paid.publish({ id: input.body })
      if (input.body === 'b') throw new Error('Poison.')
    })
  await invoke(handler, sqsEvent(['a', 'b', 'c']))
  assert.deepEqual([idsIn('book'), idsIn('mail'), await pending()], [['a', 'c'], ['a', 'c'], []])
})

test('nothing is sent or kept unless the transaction commits', async () => {
  const endings = {
    500: () => fail(new Error('Bug.')),
    404: () => ({ statusCode: 404 }),
    409: () => m.transaction().add({ check: { pk: 'none', sk: 'none' }, condition: 'attribute_exists(pk)' }),
  }
  for (const [status, end] of Object.entries(endings)) {
    const answer = await post(publisher(placed, () => placed.publish({ id: '1' }) ?? end()))
    assert.deepEqual([answer.status, queues.calls, await pending()], [Number(status), [], []])
  }
})

test('a replayed request publishes nothing again', async () => {
  const handler = publisher(placed, () => placed.publish({ id: '1' })).use(m.idempotent({ store }))
  const options = { headers: { 'idempotency-key': 'replayed' } }
  await post(handler, options)
  assert.equal((await post(handler, options)).headers['idempotent-replayed'], 'true')
  assert.deepEqual([idsIn('ship'), await pending()], [['1'], []])
})

test('an event whose commit was never confirmed is left to the relay', async () => {
  const { status } = await database.with(/Transact/, faults.dropReply, () => publish(placed, { id: '1' }))
  assert.deepEqual([status, queues.calls], [503, []])
  await runRelay()
  assert.deepEqual(idsIn('ship'), ['1'])
})

test('no failure to send changes the response, and the entry stays without a TTL', async () => {
  const failures = [
    () => sqsError('AccessDenied', 403),
    () => sqsError('InternalError', 500),
    () => ({ status: 200, body: '{}' }),
    (_, accept) => accept(() => true),
    faults.dropRequest,
    never,
  ]
  const handler = publisher(placed, () => placed.publish({ id: '1' }) ?? { placed: true })
  for (const [index, fault] of failures.entries()) {
    queues.fault = fault
    const { status, body, logs } = await post(handler, {}, lambdaContext({ timeoutMs: 3000 }))
    assert.deepEqual([status, body], [200, { placed: true }])
    const complaints = logs.filter(({ level, message }) => level !== 'INFO' && message !== 'Slow invocation')
    assert.deepEqual(
      complaints.map(({ message }) => message),
      ['Committed events were left for the relay'],
    )
    assert.deepEqual(
      (await pending()).map(({ expiresAt }) => expiresAt),
      Array(index + 1).fill(undefined),
    )
  }
})

test('an event is sent after the middlewares further in have handled the commit', async () => {
  let sentBefore
  const handler = publisher(placed, () => placed.publish({ id: '1' }))
  await post(handler.use(own(() => ({ afterCommit: () => (sentBefore = queues.calls.length) }))))
  assert.deepEqual([sentBefore, queues.calls.length], [0, 1])
})

test('a topic without a subscriber leaves nothing behind', async () => {
  await publish(m.topic('unheard', z.null()), null)
  assert.deepEqual([queues.calls, await pending()], [[], []])
})

test('an invalid or oversized payload fails before the commit, and the error names the fault', async () => {
  const refused = async (schema, payload, message) => {
    let answer
    const operations = await database.operationsOf(
      async () => (answer = await publish(m.topic('placed', schema), payload)),
    )
    assert.deepEqual([answer.status, operations, queues.calls], [500, [], []])
    assert.match(errorsOf(answer), message)
  }
  await refused(placed.schema, { id: 7 }, /topic placed.*does not match its schema\. id: /)
  await refused(
    z.string().refine(async () => false, 'Taken'),
    'a',
    /does not match its schema\. Taken/,
  )
  await refused(z.object({ at: z.date() }), { at: new Date() }, /read back from JSON.*at: /)
  await refused(z.number(), Number.NaN, /does not match/)
  await refused(z.string(), 'é'.repeat(125_000), /has 250002 bytes as JSON, and the limit is 250000/)
  await refused(z.object({ text: z.string().default('x'.repeat(250_000)) }), {}, /the limit is 250000/)
})

test('payloads at the size limit, and with any characters, are accepted by the table and by SQS', async () => {
  const payloads = ['"'.repeat(124_999), 'x'.repeat(249_998), '\0\ud800\ufffe\uffff😀', '']
  await publish(m.topic('placed', z.string()), ...payloads)
  assert.deepEqual(
    queues
      .take('ship')
      .map(({ body }) => JSON.parse(body))
      .sort(),
    payloads.toSorted(),
  )
})

test('a message holds the payload as it was when published, without the fields that the schema drops', async () => {
  for (const schema of [placed.schema, placed.schema.refine(async () => true)]) {
    const channel = m.topic('placed', schema)
    const order = { id: '1', email: 'ann@example.com' }
    await post(
      publisher(channel, () => {
        channel.publish(order)
        order.id = '2'
      }),
    )
    assert.equal(queues.take('ship')[0].body, '{"id":"1"}')
  }
})

test('a missing or misplaced middleware is an error that says what to add', async () => {
  const ORDER = /Put \.use\(transactional\(\{ store \}\)\) above \.use\(outbox/
  assert.throws(() => m.endpoint('POST /orders').use([m.outbox(placed), m.transactional({ store })]), ORDER)
  assert.match((await invoke(middy(() => {}).use(m.outbox(placed)), {})).error.message, ORDER)
  assert.match(
    errorsOf(await post(publisher(placed, () => paid.publish({ id: '1' })))),
    /paid is not in this handler's outbox/,
  )
  assert.throws(() => placed.publish({ id: '1' }), /not in this handler's outbox/)
  const namesake = m.topic('placed', z.int())
  assert.match(errorsOf(await post(publisher(placed, () => namesake.publish(1)))), /pass it the same object/)
  assert.throws(() => m.outbox(), /one or more topics/)
  assert.throws(() => m.outbox('placed'), /one or more topics/)
  assert.throws(() => m.topic('two words', z.null()), /is not such a name/)
  assert.throws(() => m.topic('placed', { id: z.string() }), /Standard Schema/)
})

test('an event that comes too late for the commit is an error, and is not lost silently', async () => {
  const late = await post(publisher(placed, () => m.transaction().afterCommit(() => placed.publish({ id: '1' }))))
  assert.match(errorsOf(late), /The transaction has ended/)
  const slow = m.topic(
    'placed',
    z.string().refine(async () => true),
  )
  const answer = await post(publisher(slow, () => {}).use(own(() => ({ beforeCommit: () => slow.publish('a') }))))
  assert.match(errorsOf(answer), /asynchronous schema, and the commit has begun/)
  assert.deepEqual([answer.status, queues.calls, await pending()], [500, [], []])
})
