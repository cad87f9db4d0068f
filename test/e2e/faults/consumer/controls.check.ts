// `npm run test:commands`. Each run breaks one safeguard, to show that the fault run can fail.
import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { consumeUnderFaults } from './run.ts'

describe('a broken consumer under faults', { concurrency: true }, () => {
  for (const [broken, source, expected] of [
    ['forgetful', 'standard', /was applied [2-9] times/],
    ['hideOrder', 'fifo', /out of order/],
    ['ignoreFailures', 'kinesis', /^kinesis-\d+ was applied 0 times/m],
    ['noBisect', 'kinesis', /^kinesis-\d+ was applied 0 times/m],
  ]) {
    test(`the run fails with ${broken}`, async () => {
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
