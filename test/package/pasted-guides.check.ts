// Follows each guide in a project made by `init`, which is installed once and reset after each guide.
import assert from 'node:assert/strict'
import { globSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, test } from 'node:test'
import { namedBlocks } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { pasteFiles, runCommands } from './follow-guide.ts'
import { bin, packed, run } from './tools.ts'

const GUIDES = [
  'tutorial',
  'secrets',
  'signed-webhook',
  'middleware-order',
  'own-middleware',
  'testing',
  'scheduled-task',
  'file-upload',
  'typed-client',
  'publish-events',
  'long-job',
]

const root = scratchFolder()
run(root, 'npx', '--yes', '--package', packed(), 'middy-aspects', 'init')
run(root, 'npm', 'install')
run(root, 'git', 'init')
run(root, 'git', 'add', '.')

afterEach(() => {
  run(root, 'git', 'checkout', '.')
  run(root, 'git', 'clean', '-fdx', '--exclude=node_modules')
})

for (const guide of GUIDES) {
  test(`${guide}.md: its commands print what it says, and its code type-checks, passes its tests and synthesizes`, async () => {
    const page = join(PROJECT_ROOT, 'docs/guides', `${guide}.md`)
    const tests = namedBlocks(page).flatMap(({ file }) => (file.endsWith('.test.ts') ? [file] : []))
    assert.notDeepEqual(tests, [], 'a guide has a test')
    pasteFiles(page, root)
    await runCommands(page, root)
    run(root, bin(root, 'tsc'))
    run(root, process.execPath, '--test', ...new Set(tests))
    // With --strict, a warning fails the synth.
    run(root, bin(root, 'cdk'), 'synth', '--quiet', '--strict')
    assert.ok(globSync(join(root, 'cdk.out/asset.*/index.js')).length >= globSync(join(root, 'functions/*.ts')).length)
  })
}
