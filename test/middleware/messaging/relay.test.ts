import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as m from '../../../middleware/index.ts'
import { identify, newEntry, toRecord } from '../../../middleware/messaging/entry.ts'
import { transactionalStoreOf } from '../../../middleware/stores/ports.ts'
import { lambdaContext } from '../../../middleware/testing/index.ts'
import { faults } from '../../support/database.ts'
import { sqsError } from '../../support/sqs.ts'
import { database, errorsOf, idsIn, paid, pending, publish, queues, runRelay, store } from './shop.ts'

const records = transactionalStoreOf('test', store)

/** Stores pending entries in one partition, in this order. */
async function leave(channel, ids, changes = {}) {
  const items = ids.map((id) => {
    const entry = { ...newEntry(channel, { body: JSON.stringify({ id }), attributes: identify(channel) }), ...changes }
    return { put: { pk: 'outbox#0', sk: id, v: 1, ...toRecord(entry) } }
  })
  while (items.length > 0) await store.transact(items.splice(0, 100))
}

const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => prefix + String(n).padStart(3, '0'))

test('the relay sends every page, and publishes the age of the oldest entry, or 0', async () => {
  await leave('placed', ['a'], { createdAt: Date.now() - 3_600_000 })
  await leave('placed', numbered('b', 70))
  const { result, metrics } = await runRelay()
  assert.deepEqual([idsIn('ship'), await pending()], [['a', ...numbered('b', 70)], []])
  assert.deepEqual([result.sent, metrics[0].EventsRelayed], [71, 71])
  assert.equal(Math.floor(metrics[0].OldestPendingEventSeconds / 600), 6)
  assert.equal((await runRelay()).metrics[0].OldestPendingEventSeconds, 0)
})

test('after a partial send, only the queues and the events that failed are sent again', async () => {
  queues.fault = ({ queue }, accept) => accept(({ MessageBody }) => queue === 'mail' && MessageBody.includes('2'))
  await publish(paid, { id: '1' }, { id: '2' })
  const [, first] = queues.take('book')
  assert.deepEqual(idsIn('mail'), ['1'])
  assert.deepEqual((await runRelay()).result.failed, 1)
  queues.fault = undefined
  await runRelay()
  const again = queues.take('mail').map(({ attributes }) => attributes)
  assert.deepEqual([idsIn('book'), again, await pending()], [[], [first.attributes], []])
})

test('entries that cannot be sent stay, and do not hold up those behind them', async () => {
  await leave('renamed', numbered('a', 35))
  await leave('placed', numbered('b-poison', 35))
  await leave('placed', ['c'])
  await records.save({ pk: 'outbox#0', sk: 'a' }, { entry: 'not an entry' })
  queues.fault = ({ body }, accept) => (body.includes('poison') ? sqsError('InvalidParameterValue') : accept())
  const answer = await runRelay()
  assert.deepEqual([idsIn('ship'), answer.result.failed, (await pending()).length], [['c'], 70, 71])
  assert.match(errorsOf(answer), /No handler of this deployment uses a topic or job named renamed/)
})

test('a queue that keeps failing is skipped for the rest of the run, and the others are served', async () => {
  await leave('paid', numbered('a', 300), { sentTo: ['book'] })
  await leave('placed', ['b'])
  queues.fault = ({ queue }, accept) => (queue === 'mail' ? sqsError('QueueDoesNotExist') : accept())
  await runRelay(lambdaContext({ timeoutMs: 60_000 }))
  assert.deepEqual([idsIn('ship'), queues.calls.filter(({ queue }) => queue === 'mail').length], [['b'], 21])
})

test('the relay stops in time to report, and the next run goes on', async (t) => {
  await leave('placed', numbered('a', 70))
  const now = performance.now.bind(performance)
  queues.fault = (_, accept) => {
    t.mock.method(performance, 'now', () => now() + 45_000)
    return accept()
  }
  const { result } = await runRelay(lambdaContext({ timeoutMs: 60_000 }))
  assert.deepEqual([result.sent, (await pending()).length], [30, 40])
  queues.fault = undefined
  await runRelay()
  assert.deepEqual(idsIn('ship'), numbered('a', 70))
})

test('a relay that cannot read the outbox fails, and publishes no age', async () => {
  const { error, metrics } = await database.with(/Query/, faults.serverError, runRelay)
  assert.deepEqual([error.statusCode, metrics[0].OldestPendingEventSeconds], [503, undefined])
  assert.throws(() => m.relay({}), /relay needs a store with transactions/)
})
