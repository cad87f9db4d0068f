import assert from 'node:assert/strict'
import { cpSync, globSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { asAssertions, codeBlocks } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { install, packed, run, typeErrors } from './tools.ts'

const RELEASES = ['6b075a0', '4f87dd6']

const project = scratchFolder()
writeFileSync(join(project, 'package.json'), '{"type":"module","private":true}')
const IMPORTED = ['@aws-sdk/client-dynamodb', '@opentelemetry/api', '@opentelemetry/sdk-trace-base', 'aws-cdk-lib']
install(project, packed(), ...IMPORTED, 'typescript', '@types/node', 'constructs', 'esbuild', 'dynalite')
mkdirSync(join(project, 'functions'))
cpSync(join(import.meta.dirname, 'consumer/call.ts'), join(project, 'call.ts'))
// The examples were written for a database that checks no policy.
writeFileSync(
  join(project, 'table.mjs'),
  "await (await import('middy-aspects/testing')).localTable({ enforce: false })",
)

/** The handler files that the examples of the construct name, besides the README's. */
const HANDLERS = {
  'get-report.ts': "endpoint('GET /report', { open: true })",
  'ship-order.ts': "consumer({ name: 'shipOrder' })",
}

for (const release of RELEASES) {
  const old = scratchFolder()
  run(PROJECT_ROOT, 'git', 'archive', `--output=${join(old, 'docs.tar')}`, release, 'README.md', 'docs')
  run(old, 'tar', '-xf', 'docs.tar')
  const examples = globSync('docs/**/*.md', { cwd: old }).flatMap((page) =>
    codeBlocks(join(old, page)).map((code, index) => ({ page, code, file: `${page.replace(/\W/g, '-')}-${index}.ts` })),
  )

  /** Leaves in `functions/` either the README's handler, or the two that `overrides` names. */
  function useHandlers(hasOverrides = false) {
    for (const file of globSync(join(project, 'functions/*'))) rmSync(file)
    if (!hasOverrides)
      return writeFileSync(join(project, 'functions/example.ts'), codeBlocks(join(old, 'README.md'))[0])
    for (const [file, chain] of Object.entries(HANDLERS)) {
      const source = `import { consumer, endpoint } from 'middy-aspects'\nexport const handler = ${chain}.handler(() => 1)`
      writeFileSync(join(project, 'functions', file), source)
    }
  }

  test(`the examples in the docs of ${release} type-check unchanged`, () => {
    assert.ok(examples.length > 20)
    useHandlers()
    for (const { file, code } of examples) writeFileSync(join(project, file), code)
    // CDK's own Vpc does not fit its IVpc under exactOptionalPropertyTypes.
    const { withVpc = [], others } = Object.groupBy(examples, ({ code }) =>
      /\bVpc\b/.test(code) ? 'withVpc' : 'others',
    )
    assert.equal(typeErrors(project, ['call.ts', ...others.map(({ file }) => file)]), '')
    for (const { file } of withVpc) assert.equal(typeErrors(project, [file], { exactOptionalPropertyTypes: false }), '')
  })

  test(`the example in the README of ${release} gives what it gave`, () => {
    useHandlers()
    assert.equal(run(project, process.execPath, 'call.ts'), '200 hit 400 401\n')
  })

  for (const { page, code, file } of examples) {
    test(`the example in ${page} of ${release} gives what it says`, () => {
      useHandlers(code.includes('overrides:'))
      writeFileSync(join(project, `checked-${file}`), asAssertions(code))
      run(project, 'env', 'CDK_OUTDIR=cdk.out', process.execPath, '--import=./table.mjs', `checked-${file}`)
    })
  }
}
