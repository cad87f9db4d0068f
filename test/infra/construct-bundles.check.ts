// A bundle must behave as its source does, and must not depend on where it was made.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync, realpathSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { Annotations, Match } from 'aws-cdk-lib/assertions'
import { LayerVersion } from 'aws-cdk-lib/aws-lambda'
import { EndpointApi } from '../../infra/cdk/index.ts'
import { memoized } from '../../middleware/index.ts'
import { httpEvent, invoke } from '../../middleware/testing/index.ts'
import { described, folderOf, handlerFile, openRoute, serviceOf } from '../support/construct.ts'
import { PROJECT_ROOT } from '../support/root.ts'

const node = (args, env = {}) =>
  execFileSync(process.execPath, args, { encoding: 'utf8', cwd: PROJECT_ROOT, env: { ...process.env, ...env } }).trim()

let shared
function priceBundle() {
  const prelude = `class OutOfStock extends Error { name = this.constructor.name }
    function findPrice() { return 3 }
    const findTax = () => 1`
  const handler = `m.endpoint('GET /a', { name: 'a', open: true })
    .handler(() => ({ total: m.timed()(findPrice)() + m.counted()(findTax)(), error: new OutOfStock().name }))`
  shared ??= serviceOf({ 'a.ts': handlerFile(handler, prelude) }, { bundling: { footer: { js: '// own footer' } } })
  return shared.code('a')
}

test('the names of functions, classes and errors survive minification', async () => {
  const { handler } = await import(join(priceBundle(), 'index.js'))
  const { body, metrics } = await invoke(handler, httpEvent('GET /a'))
  assert.deepEqual(body, { total: 4, error: 'OutOfStock' })
  assert.deepEqual([typeof metrics[0].findPriceTime, metrics[0].findTaxCalls], ['number', 1])
  assert.match(readFileSync(join(priceBundle(), 'index.js'), 'utf8'), /own footer/)
})

test("a bundle loads and is traced under OpenTelemetry's Lambda instrumentation", () => {
  const script = `
    const { AwsLambdaInstrumentation } = require('@opentelemetry/instrumentation-aws-lambda')
    const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base')
    const exporter = new InMemorySpanExporter()
    const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] })
    new AwsLambdaInstrumentation().setTracerProvider(provider)
    const context = { functionName: 'prices', awsRequestId: 'r1', invokedFunctionArn: 'arn', getRemainingTimeInMillis: () => 60000 }
    require(process.env.LAMBDA_TASK_ROOT + '/index.js').handler(JSON.parse(process.argv[1]), context)
      .then(({ statusCode }) => console.log(statusCode, exporter.getFinishedSpans().map(({ name }) => name).join()))`
  const env = { LAMBDA_TASK_ROOT: realpathSync(priceBundle()), _HANDLER: 'index.handler' }
  assert.equal(
    node(['-e', script, JSON.stringify(httpEvent('GET /a'))], env)
      .split('\n')
      .at(-1),
    '200 prices',
  )
})

const FAILING = {
  'a.ts': `export * from './lib/compiled.js'\nexport const made = [globalThis.BUILD, import.meta.url]\nexport { fail } from './sub folder/fail.ts'\nexport { parse } from 'csv-parse/sync'\n${openRoute('a', 'GET /a', { files: ['openapi.json'] })}`,
  'b.ts': `export { fail } from './sub folder/fail.ts'\n${openRoute('b', 'GET /b')}`,
  'lib/compiled.js': 'export const one = () => 1\n//# sourceMappingURL=compiled.js.map',
  'lib/compiled.js.map': JSON.stringify({ version: 3, sources: ['../absent.ts'], names: [], mappings: 'AAAA' }),
  'sub folder/fail.ts': 'export function fail(): never {\n  throw new Error()\n}',
}

test('a project has the same template and asset hashes in any folder, and its source maps hold no local path', () => {
  const props = {
    bundling: { define: { 'globalThis.BUILD': '{"id":7}' } },
    overrides: { b: { bundling: { sourcemap: 'inline' } } },
  }
  const nested = Object.fromEntries(Object.entries(FAILING).map(([name, text]) => [`some/where/else/${name}`, text]))
  const one = serviceOf(FAILING, props)
  const other = serviceOf({}, { ...props, functions: join(folderOf(nested), 'some/where/else') })
  assert.deepEqual(one.template().toJSON(), other.template().toJSON())
  const { sources } = JSON.parse(readFileSync(join(one.code('a'), 'index.js.map'), 'utf8'))
  const files = sources.filter((source) => !/^(<|%3C|data)/.test(source))
  assert.deepEqual(
    files.filter((source) => !source.startsWith('../../node_modules/csv-parse/')),
    ['../../a.ts', '../../absent.ts', '../../sub%20folder/fail.ts'],
  )
})

test("one handler's edit leaves the other functions' hashes alone", () => {
  const edited = { ...FAILING, 'a.ts': `export const zzz = (qqq) => qqq + 'jjjjjjjjjjjjjjjj'\n${FAILING['a.ts']}` }
  const [before, after] = [serviceOf(FAILING), serviceOf(edited)]
  assert.notDeepEqual(before.lambda('a').Code, after.lambda('a').Code)
  assert.deepEqual(before.lambda('b').Code, after.lambda('b').Code)
})

test('in a synth for the local server, a stack trace names the source file and line', () => {
  const service = serviceOf(FAILING, (stack) => stack.node.setContext('middy-aspects:local', 'debug'))
  const script = 'try { require(process.argv[1]).fail() } catch ({ stack }) { console.log(stack) }'
  const stack = node(['--enable-source-maps', '-e', script, service.code('b')])
  assert.ok(stack.includes(`${realpathSync(service.functions)}/sub folder/fail.ts:2:9`), stack)
  assert.match(readFileSync(join(service.code('b'), 'index.js'), 'utf8'), /^function fail\(\)/m)
})

test('code that would fail or go missing once deployed is a warning that says what to do', () => {
  const nativePackage = (name, manifest) => ({
    [`lib/node_modules/${name}/package.json`]: JSON.stringify({ name, ...manifest }),
    [`lib/node_modules/${name}/index.js`]: 'exports.run = () => require(process.env.ADDON)',
  })
  const consumer = (name, prelude) => ({ [`${name}.ts`]: `${prelude}\n${described({ name })}` })
  const decorated = 'const inject = () => {}\n@inject\nexport class Orders {}'
  const service = serviceOf(
    {
      ...consumer('resize', "export { default as sharp } from 'sharp'"),
      ...consumer('layered', "export { default as sharp } from 'sharp'"),
      ...consumer('provided', "export { SSM } from '@aws-sdk/client-ssm'\nimport { type A, B } from 'sharp'"),
      ...consumer('hash', "export * from './lib/native.ts'"),
      'lib/native.ts': "export { run } from 'hasher'",
      ...nativePackage('hasher', { dependencies: { 'node-gyp-build': '4' } }),
      ...consumer('inject', "export * from './di/orders.ts'\nexport * from './plain/orders.ts'"),
      'di/orders.ts': decorated,
      'di/tsconfig.json':
        '{ "extends": "./base", // comment\n "compilerOptions": { "experimentalDecorators": true, }, }',
      'di/base.json': '{ "compilerOptions": { "emitDecoratorMetadata": true } }',
      ...consumer('plain', "export { Orders } from './plain/orders.ts'"),
      'plain/orders.ts': decorated,
      'plain/tsconfig.json':
        '{ "extends": "../di/tsconfig.json", "compilerOptions": { "emitDecoratorMetadata": false } }',
      ...consumer('two', 'export const second = { description: { middlewares: [] } }'),
      ...consumer('typo', "export const check = (a) => typeof a === 'strng'"),
      'orders/get.ts': "export const handler = endpoint('GET /orders')",
      'orders/deep/ship.ts': 'const ship = consumer<SQSRecord>({})\nexport { ship as handler }',
      'page.tsx': "export default m.endpoint('GET /page')",
      'orders/get.test.ts': "const handler = endpoint('GET /test')",
      'list.ts': "export { handler } from './orders/list.ts'",
      'orders/list.ts': `const endpoint = (route) => ({ description: { name: 'list', route, open: true, middlewares: [] } })
export const handler = endpoint('GET /list')`,
      'admin/a.ts': `const endpoint = () => {}\nconst unused = endpoint('GET /admin')\n${openRoute('admin', 'GET /admin')}`,
    },
    { bundling: { external: ['sharp', '@aws-sdk/*'] } },
  )
  new EndpointApi(service.stack, 'Admin', { functions: join(service.functions, 'admin') })
  const arn = 'arn:aws:lambda:us-east-1:111111111111:layer:sharp:1'
  service.api.functions.layered.addLayers(LayerVersion.fromLayerVersionArn(service.stack, 'Layer', arn))

  // From the cloud assembly, which is where the CDK CLI and the local server read them.
  const found = Annotations.fromStack(service.stack).findWarning('*', Match.anyValue())
  const expected = [
    /orders\/deep\/ship\.ts defines a handler that is not deployed/,
    /orders\/get\.ts defines a handler that is not deployed.*export \{ handler \} from/,
    /page\.tsx defines a handler/,
    /^hash bundles hasher, a native module.*nodeModules: \['hasher'\]/,
    /di\/orders\.ts has decorators, but esbuild ignores emitDecoratorMetadata, so inject/,
    /^resize imports sharp.*nodeModules: \['sharp'\]/,
    /two\.ts also exports the handler "second"/,
    /typo\.ts:1: The "typeof" operator/,
  ]
  const messages = found.map(({ entry }) => entry.data)
  assert.equal(messages.length, expected.length, messages.join('\n'))
  for (const pattern of expected) assert.match(messages.join('\n'), new RegExp(pattern, 'm'))
})

test('a native module that cannot be bundled or loaded stops the synth with advice', () => {
  for (const prelude of ["require('./lib/addon.node')", "throw new Error('Could not locate the bindings file.')"]) {
    const files = { 'a.ts': `${prelude}\n${described({ name: 'a' })}`, 'lib/addon.node': '' }
    assert.throws(() => serviceOf(files), /bundling: \{ nodeModules/)
  }
})

test('the code that the top-level await error suggests connects again after a failure, and only then', async (t) => {
  let advice
  assert.throws(
    () => serviceOf({ 'a.ts': 'await 1\nexport {}' }),
    ({ message }) => {
      advice = /const client = (.*?\(connect\))/.exec(message)[1]
      return true
    },
  )
  t.mock.timers.enable({ apis: ['Date'] })
  let attempts = 0
  const connect = async () => (++attempts === 1 ? Promise.reject(new Error('Down.')) : { attempts })
  const client = new Function('memoized', 'connect', `return ${advice}`)(memoized, connect)
  await assert.rejects(client(), /Down/)
  assert.deepEqual(await client(), { attempts: 2 })
  t.mock.timers.tick(6 * 3_600_000)
  assert.deepEqual(await client(), { attempts: 2 })
})
