import assert from 'node:assert/strict'
import { test } from 'node:test'
import { consumer } from '../../../middleware/index.ts'
import {
  invoke,
  kinesisEvent,
  lambdaContext,
  snsEvent,
  sqsEvent,
  sqsFifoEvent,
} from '../../../middleware/testing/index.ts'
import { fail } from '../../support/chains.ts'

const numbered = (count) => Array.from({ length: count }, (_, index) => String(index))
const failing = consumer().handler(() => fail(new Error('bad')))

for (const [source, makeEvent] of Object.entries({ 'a shard': kinesisEvent, 'a FIFO group': sqsFifoEvent })) {
  test(`behind a bad record in ${source}, a hundred records have a line each and the rest share one`, async () => {
    const ids = numbered(5000)
    const { result, logs, metrics } = await invoke(failing, makeEvent(ids, ids), lambdaContext({ timeoutMs: 60_000 }))
    assert.deepEqual(
      result.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier),
      ids,
    )
    assert.deepEqual(
      logs.map(({ recordId }) => recordId),
      [...ids.slice(0, 101), undefined],
    )
    const summary = { status: 424, recordsNotRun: 4899, firstRecordId: '101', lastRecordId: '4999' }
    assert.partialDeepStrictEqual(logs.at(-1), summary)
    assert.partialDeepStrictEqual(metrics, [{ RecordsFailed: 5000, RecordsDone: 0, status: '500' }])
  })
}

test('exactly a hundred records that did not run need no summary', async () => {
  const { logs } = await invoke(failing, kinesisEvent(numbered(101)))
  assert.deepEqual([logs.length, logs.some((line) => 'recordsNotRun' in line)], [101, false])
})

test('when time has run out, the lines left to write do not grow with the batch', async () => {
  const outOfTime = () => lambdaContext({ getRemainingTimeInMillis: () => 0 })
  const queue = await invoke(failing, sqsEvent(numbered(7000)), outOfTime())
  assert.deepEqual([queue.result.batchItemFailures.length, queue.logs.length], [7000, 101])
  assert.deepEqual([queue.logs.at(-1).recordsNotRun, queue.metrics[0].status], [6900, '503'])
  const topic = await invoke(failing, snsEvent(numbered(200)), outOfTime())
  assert.deepEqual([topic.error.errors.length, topic.logs.length], [200, 101])
})
