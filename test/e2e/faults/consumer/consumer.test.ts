import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { consumeUnderFaults } from './run.ts'

describe('a consumer under faults', { concurrency: true }, () => {
  test('each good record is applied exactly once, in order where order is promised, and no poison record ever', async () => {
    const { violations, poison, replays, answersLost, injected } = await consumeUnderFaults({ seed: 1, records: 240 })
    assert.deepEqual(violations, [])
    assert.ok(poison > 0 && replays > 0 && answersLost > 0)
    for (const kind of ['dropRequest', 'dropReply', 'delay', 'throttle', 'conflict', 'killAfterCommit'])
      assert.ok(injected[kind] > 0, kind)
  })

  for (const [broken, source, expected] of [
    ['forgetful', 'standard', /was applied [2-9] times/],
    ['hideOrder', 'fifo', /out of order/],
    ['ignoreFailures', 'kinesis', /^kinesis-\d+ was applied 0 times/m],
    ['noBisect', 'kinesis', /^kinesis-\d+ was applied 0 times/m],
  ]) {
    test(`the same run fails with ${broken}`, async () => {
      const { violations } = await consumeUnderFaults({
        seed: 1,
        records: 50,
        sources: [source],
        broken: { [broken]: true },
      })
      assert.match(violations.join('\n'), expected)
    })
  }
})
