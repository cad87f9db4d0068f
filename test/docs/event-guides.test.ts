import assert from 'node:assert/strict'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { Stack } from 'aws-cdk-lib'
import { Annotations, Match } from 'aws-cdk-lib/assertions'
import { folderOf } from '../support/construct.ts'
import { codeBlocks, fromSource } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'

const GUIDES = { 'publish-events.md': ['shipOrder'], 'long-job.md': ['buildReport'] }

// Each block of these guides is a file, named in its first line. Together they are a project.
for (const [guide, queues] of Object.entries(GUIDES)) {
  describe(guide, async () => {
    const blocks = codeBlocks(join(PROJECT_ROOT, 'docs/guides', guide), 'typescript')
    const files = Object.fromEntries(blocks.map((code) => [/^\/\/ (\S+)/.exec(code)[1], fromSource(code)]))
    const project = folderOf({ ...files, 'package.json': '{"type":"module"}' })

    test('its stack synthesizes without a warning', async (t) => {
      process.chdir(project)
      t.after(() => process.chdir(PROJECT_ROOT))
      const { api } = await import(join(project, 'infra/app.ts'))
      assert.deepEqual(Object.keys(api.queues), queues)
      Annotations.fromStack(Stack.of(api)).hasNoWarning('*', Match.anyValue())
    })

    await import(
      join(
        project,
        Object.keys(files).find((name) => name.endsWith('.test.ts')),
      )
    )
  })
}
