import assert from 'node:assert/strict'
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { codeBlocks } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { assertServesOrders } from './serving.ts'
import { addOrders, attempt, bin, install, packed, run } from './tools.ts'

const root = join(scratchFolder(), 'shop')
mkdirSync(root)
run(root, bin(PROJECT_ROOT, 'cdk'), 'init', 'app', '--language=typescript', '--generate-only')
install(root, packed(), 'dynalite', 'esbuild', 'jose')
addOrders(root, (text) => text.replaceAll(".ts'", "'").replace(/.*'node:test'\n/, ''))
cpSync(join(import.meta.dirname, 'existing/stack.ts'), join(root, 'lib/shop-stack.ts'))
writeFileSync(
  join(root, 'test/shop.test.ts'),
  `import { App } from 'aws-cdk-lib'
  import { Template } from 'aws-cdk-lib/assertions'
  import { dynamoStore, endpoint } from 'middy-aspects'
  import { httpEvent, invoke, localTable } from 'middy-aspects/testing'
  import { ShopStack } from '../lib/shop-stack'

  test('the stack', () => Template.fromStack(new ShopStack(new App(), 'Shop')).resourceCountIs('AWS::Lambda::Function', 4))

  test('logs, metrics and a denial', async () => {
    await localTable()
    const handler = endpoint('GET /').handler(() => dynamoStore().get({ pk: 'a', sk: 'b' }))
    const { status, logs, metrics } = await invoke(handler, httpEvent('GET /'))
    expect([status, logs.length, metrics.length]).toEqual([500, 2, 1])
    expect(JSON.stringify(logs)).toContain('not allowed dynamodb:GetItem')
  })`,
)

test("in a default `cdk init` project, the docs' recipe is what makes Jest run handlers and the stack", () => {
  assert.notEqual(attempt(root, 'npm', 'test').status, 0)
  const config = join(root, 'jest.config.js')
  const [recipe] = codeBlocks(join(PROJECT_ROOT, 'docs/guides/testing.md'), 'js')
  writeFileSync(config, readFileSync(config, 'utf8') + recipe)
  const { status, said } = attempt(root, 'npm', 'test')
  assert.equal(status, 0, said)
  assert.match(said, /Tests: +4 passed/)
})

test('dev serves that project from its own cdk.json, which also checks its types', (t) => assertServesOrders(t, root))
