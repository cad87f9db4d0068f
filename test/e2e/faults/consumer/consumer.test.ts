import assert from 'node:assert/strict'
import { test } from 'node:test'
import { consumeUnderFaults } from './run.ts'

test('under faults, each good record is applied exactly once, in order where order is promised, and no poison record ever', async () => {
  const { violations, poison, replays, answersLost, injected } = await consumeUnderFaults({ seed: 1, records: 240 })
  assert.deepEqual(violations, [])
  assert.ok(poison > 0 && replays > 0 && answersLost > 0)
  for (const kind of ['dropRequest', 'dropReply', 'delay', 'throttle', 'conflict', 'killAfterCommit'])
    assert.ok(injected[kind] > 0, kind)
})
