import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { test } from 'node:test'

test('what users write compiles without a cast, and their slips do not', () => {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', import.meta.dirname], { encoding: 'utf8' })
  assert.deepEqual([stdout, status], ['', 0])
})

test('aspects compile as decorators under experimentalDecorators too', () => {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const flags = [tsc, '-p', import.meta.dirname, '--experimentalDecorators']
  const { stdout, status } = spawnSync(process.execPath, flags, { encoding: 'utf8' })
  assert.deepEqual([stdout, status], ['', 0])
})
