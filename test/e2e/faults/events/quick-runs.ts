import assert from 'node:assert/strict'
import { test } from 'node:test'
import { publishUnderFaults } from './run.ts'

/** A short fault run on one database, and one that must fail. */
export function testQuickRuns(database) {
  test('each committed event takes effect exactly once in each subscriber, and no other is delivered', async () => {
    const run = await publishUnderFaults({ seed: 1, events: 80, killChance: 0, database })
    assert.deepEqual(run.violations, [])
    assert.ok(run.committed > 20 && run.committed < 80 && run.relayed > 0 && run.replays > 0, JSON.stringify(run))
    for (const kind of ['refused', 'failedInPart', 'replyLost', 'killedBefore', 'killedAfter']) {
      assert.ok(run.injected[`send: ${kind}`] > 0, kind)
    }
  })

  test('the same run fails without idempotent, without a relay, and with a send before the commit', async () => {
    const broken = { forgetful: true, noRelay: true, sendsEarly: true }
    const { violations } = await publishUnderFaults({ seed: 1, events: 60, killChance: 0, database, broken })
    for (const expected of [/took effect [2-9] times/, /took effect 0 times/, /uncommitted event \d+ was delivered/]) {
      assert.match(violations.join('\n'), expected)
    }
  })
}
