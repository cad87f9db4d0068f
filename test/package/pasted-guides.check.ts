// Follows each guide in a project made by `init`, which is installed once and reset after each guide.
import assert from 'node:assert/strict'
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
    const files = [...new Set(namedBlocks(page).map(({ file }) => file))]
    const tests = files.filter((file) => file.endsWith('.test.ts'))
    assert.notDeepEqual(tests, [], 'a guide has a test')
    for (const { code } of namedBlocks(page))
      assert.doesNotMatch(code, /^(?!import|test\(|\s*(\/\/|\/?\*)).*[\w)] as (?!const)[\w{]/m, 'a cast')
    pasteFiles(page, root)
    await runCommands(page, root)
    run(root, bin(root, 'tsc'))
    run(root, process.execPath, '--test', ...tests)
    // The local server has synthesized the app, but without CDK's slower validation. With --strict, a warning fails too.
    if (files.includes('infra/app.ts')) run(root, bin(root, 'cdk'), 'synth', '--quiet', '--strict')
  })
}
