import assert from 'node:assert/strict'
import { test } from 'node:test'
import { ENGINES } from '../../../middleware/stores/sql/servers.ts'
import { transferUnderFaults } from './run.ts'

for (const [name, engine] of Object.entries(ENGINES)) {
  test(`on ${name} under faults, each acknowledged write is stored once with its audit entry, and nothing leaks`, async () => {
    const { violations, acknowledged, refused, replays, injected } = await transferUnderFaults({
      engine,
      seed: 1,
      operations: 300,
    })
    assert.deepEqual(violations, [])
    assert.ok(acknowledged > 200 && refused > 0 && replays > 0)
    for (const kind of [/before COMMIT/, /after COMMIT/, /reset/, /delay/, /kill/])
      assert.match(Object.keys(injected).join(), kind)
  })
}

for (const [broken, name, expected] of [
  ['forgetful', 'PostgreSQL', /^\S+ was stored [2-9] times/m],
  ['ownConnection', 'MariaDB', /^refused \S+ was stored/m],
  ['leaky', 'PostgreSQL', /connection was not returned/],
]) {
  test(`the same run fails with ${broken}`, async () => {
    const operations = broken === 'leaky' ? 2 : 60
    const { violations } = await transferUnderFaults({ engine: ENGINES[name], seed: 1, operations, broken })
    assert.match(violations.join('\n'), expected)
  })
}
