import assert from 'node:assert/strict'
import { identify, newEntry, toRecord } from '../../middleware/messaging/entry.ts'
import { recordItem } from '../../middleware/stores/dynamodb/key-value.ts'
import { eventBridgeEvent } from '../../middleware/testing/index.ts'
import { testDatabase } from '../support/database.ts'
import { testQueues } from '../support/sqs.ts'
import { bundle, firstCall, interleaved, median, printTable, spread } from './tools.ts'

const [SMALL, LARGE] = [1000, 10_000]
/** Large enough that a relay which kept every event would show it: 10,000 of them are 80 MB. */
const PAYLOAD = JSON.stringify({ text: 'x'.repeat(8000) })
/** Less than the backlog. Without a limit, V8 collects late, and the peak measures garbage rather than what is in use. */
const HEAP_LIMIT = '--max-old-space-size=48 --max-semi-space-size=4'

async function fill(store, count) {
  const writes = Array.from({ length: count }, () => {
    const entry = newEntry('placed', { body: PAYLOAD, attributes: identify('placed') })
    return { put: recordItem(entry.key, toRecord(entry)) }
  })
  while (writes.length > 0) await store.transact(writes.splice(0, 100))
}

/** One run of a bundled relay in a fresh process, on an outbox that holds `count` events for one subscriber. */
async function drain(handler, count) {
  const [database, queues] = [await testDatabase({ record: false }), await testQueues({ placed: ['ship'] })]
  queues.calls = undefined
  await fill(database.store, count)
  const { ms, loadMs, peakMb } = await firstCall(
    { bundle: handler, event: eventBridgeEvent('Scheduled Event', {}) },
    { NODE_OPTIONS: HEAP_LIMIT, ...queues.environment, AWS_ENDPOINT_URL: database.url, TABLE_NAME: database.tableName },
  )
  assert.deepEqual([queues.take('ship').length, (await database.items()).length], [count, 0])
  await Promise.all([database.close(), queues.close()])
  return { ms: ms - loadMs, peakMb }
}

export async function relay() {
  const handler = await bundle('probes/relay-handler.ts')
  const samples = await interleaved({ [SMALL]: SMALL, [LARGE]: LARGE }, 3, (count) => drain(handler, count))
  const times = (count) => samples[count].map(({ ms }) => ms)
  const peak = (count) => Math.max(...samples[count].map(({ peakMb }) => peakMb))
  printTable(
    'Relay',
    ['Pending events', 'Median ms', 'Quartiles', 'Peak MB'],
    [SMALL, LARGE].map((count) => [
      count,
      median(times(count)).toFixed(0),
      spread(times(count)),
      peak(count).toFixed(0),
    ]),
  )
  return [
    ['Relay of 10,000 events, time against 1,000', median(times(LARGE)) / median(times(SMALL)), 11],
    ['Relay of 10,000 events, peak memory against 1,000', peak(LARGE) / peak(SMALL), 1.5],
  ]
}
