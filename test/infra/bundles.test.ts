import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { readAssembly } from '../../infra/local/assembly.ts'
import { assemblyFolder } from '../support/assembly.ts'

test("every synthesized bundle contains Powertools' Logger and Metrics", async () => {
  const { functions } = readAssembly(await assemblyFolder())
  assert.ok(functions.length > 10)
  for (const { directory } of functions) {
    const { sources } = JSON.parse(readFileSync(join(directory, 'index.js.map'), 'utf8'))
    for (const module of [
      /@aws-lambda-powertools\/logger\/.*\/Logger\.js$/,
      /@aws-lambda-powertools\/metrics\/.*\/Metrics\.js$/,
    ]) {
      assert.ok(
        sources.some((source) => module.test(source)),
        `${directory} lacks ${module}`,
      )
    }
    // A module can be listed although its class was dropped as unused, so look for the classes' own methods too.
    const code = readFileSync(join(directory, 'index.js'), 'utf8')
    assert.ok(code.includes('createAndPopulateLogItem(') && code.includes('serializeMetrics('), directory)
  }
})
