import assert from 'node:assert/strict'
import { globSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { PROJECT_ROOT } from '../support/root.ts'

const read = (file) => readFileSync(join(PROJECT_ROOT, file), 'utf8')

/** Each source file without its comments, and with strings that continue on the next line joined. */
const sources = globSync('{middleware,infra}/**/*.ts', { cwd: PROJECT_ROOT }).map((file) =>
  read(file)
    .replace(/^\s*(\/\/|\/?\*).*/gm, '')
    .replace(/['"`] \+\n\s*['"`]/g, ''),
)

test('each message that the troubleshooting guide quotes is still in the source', () => {
  // A message is the first cell of a row, or the cell after an HTTP status.
  const rows = read('docs/guides/troubleshooting.md').matchAll(/^(?:\| \d+ )?\| `([^`]+)` \|/gm)
  const messages = [...rows].map(([, message]) => message)
  assert.ok(messages.length > 40)
  const missing = messages.filter((message) => {
    const parts = message.split('…').map((part) => RegExp.escape(part.trim()))
    const pattern = new RegExp(parts.filter(Boolean).join('.*'))
    return !sources.some((source) => pattern.test(source))
  })
  assert.deepEqual(missing, [])
})
