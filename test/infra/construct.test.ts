import assert from 'node:assert/strict'
import { execFile, execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { Duration } from 'aws-cdk-lib'
import { Template } from 'aws-cdk-lib/assertions'
import { AttributeType, Table, TableEncryptionV2, TableV2 } from 'aws-cdk-lib/aws-dynamodb'
import { Vpc } from 'aws-cdk-lib/aws-ec2'
import { Key } from 'aws-cdk-lib/aws-kms'
import { LayerVersion, Runtime, Tracing } from 'aws-cdk-lib/aws-lambda'
import { API_METADATA, FUNCTION_METADATA, rebundle } from '../../infra/cdk/rebundle.ts'
import { described, folderOf, handlerFile, openRoute, serviceOf } from '../support/construct.ts'
import { graphsOf } from '../support/dashboard.ts'
import { codeBlocks } from '../support/markdown.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

const A = { 'a.ts': openRoute('a', 'GET /a') }
const TABLE = { tableName: 'orders', tableArn: 'arn:aws:dynamodb:us-east-1:111111111111:table/orders' }
const node = (script, ...args) => execFileSync(process.execPath, ['-p', script, ...args], { encoding: 'utf8' }).trim()

test('a slip in a functions folder or in the props stops the synth, and says what to do', () => {
  const one = (expression, prelude = '') => ({ 'a.ts': handlerFile(expression, prelude) })
  const after = (prelude, files = {}) => ({ 'a.ts': `${prelude}\n${A['a.ts']}`, ...files })
  const verifier = { name: 'sso', verifiesTokens: true, conditional: true }
  for (const [files, message, props] of [
    [{}, /holds no handler files/],
    [{ 'a.ts': 'export const handler = () => 1' }, /a\.ts must export a handler made with endpoint/],
    [one("m.endpoint('GET /a')"), /GET \/a would be open to everyone/],
    [{ 'a.ts': described({ name: 'a', route: 'GET /a', middlewares: [verifier] }) }, /open to everyone/],
    [
      { 'a.ts': described({ name: 'a', route: 'GET /a', middlewares: [{ name: 'authenticate' }] }) },
      /open to everyone/,
    ],
    [
      { 'a.ts': openRoute('a', 'GET /a/{x}'), 'b.ts': openRoute('b', 'GET /a/{y}') },
      /a\.ts and .*b\.ts have the same route/,
    ],
    [{ ...A, 'b.ts': described({ name: 'A' }) }, /have the same name/],
    [
      one("m.endpoint('GET /a', { open: true }).use(m.rateLimit({ limit: 1, store: m.dynamoStore() }))"),
      /uses a table, but none was passed/,
    ],
    [
      one("m.endpoint('GET /a').use([m.cache({ ttlSeconds: 1 }), m.authorize()])"),
      /a\.ts failed to load: Unsafe order/,
    ],
    [{ 'a.ts': openRoute('a', 'GET /a', { timeoutSeconds: 60 }) }, /waits for 29/],
    [A, /waits for 29/, { lambda: { timeout: Duration.minutes(1) } }],
    [A, /"b", which is no handler file. The files are: a\./, { overrides: { b: {} } }],
    [A, /names a\.ts twice/, { overrides: { a: {}, 'a.ts': {} } }],
    [A, /functionName is for one function/, { lambda: { functionName: 'x' } }],
    [A, /metrics is "full" or "lean"/, { metrics: 'few' }],
    [after('await 1'), /a\.ts:1.*cannot await at the top level.*on first use/s],
    [after("import './lib/b.ts'", { 'lib/b.ts': 'await 1' }), /b\.ts:1.*cannot await at the top level/s],
    [
      after("import './lib/b.ts'", { 'lib/b.ts': "console.assert(new URL('../a.ts', import.meta.url))" }),
      /b\.ts reads \.\.\/a\.ts, which cannot/,
    ],
    [
      after("require('node:fs').readFileSync([__dirname] + '/x.txt')", { 'x.txt': '' }),
      /ENOENT.*must be named as new URL/,
    ],
  ]) {
    assert.throws(() => serviceOf(files, props), message)
  }
})

test('Lambda props apply to all functions, then what a handler asks for, then its override', () => {
  const files = {
    ...A,
    'b.ts': openRoute('b', 'GET /b', { memoryMb: 256 }),
    'c.ts': openRoute('c', 'GET /c', { memoryMb: 256 }),
  }
  const arn = (name) => `arn:aws:lambda:us-east-1:111111111111:layer:${name}:1`
  const service = serviceOf(files, (stack) => {
    const layer = (name) => LayerVersion.fromLayerVersionArn(stack, name, arn(name))
    const vpc = Vpc.fromVpcAttributes(stack, 'Vpc', {
      vpcId: 'vpc-12345678',
      availabilityZones: ['a'],
      privateSubnetIds: ['subnet-12345678'],
    })
    const lambda = {
      vpc,
      layers: [layer('own')],
      memorySize: 2048,
      reservedConcurrentExecutions: 5,
      environment: { SIZE: 'own' },
    }
    return {
      environment: { SHOP: 'all', SIZE: 'all' },
      lambda: { tracing: Tracing.ACTIVE, memorySize: 1024, layers: [layer('all')] },
      overrides: { c: { lambda: { ...lambda, runtime: Runtime.NODEJS_22_X } } },
    }
  })
  const facts = ({
    MemorySize,
    Layers,
    TracingConfig,
    ReservedConcurrentExecutions,
    VpcConfig,
    Environment,
    Runtime,
  }) => [
    MemorySize,
    Layers,
    TracingConfig.Mode,
    ReservedConcurrentExecutions,
    VpcConfig?.SubnetIds,
    Environment.Variables.SHOP + Environment.Variables.SIZE,
    Runtime,
  ]
  assert.deepEqual(['a', 'b', 'c'].map(service.lambda).map(facts), [
    [1024, [arn('all')], 'Active', undefined, undefined, 'allall', 'nodejs24.x'],
    [256, [arn('all')], 'Active', undefined, undefined, 'allall', 'nodejs24.x'],
    [2048, [arn('all'), arn('own')], 'Active', 5, ['subnet-12345678'], 'allown', 'nodejs22.x'],
  ])
  const may = (name, action) => service.statements(name).some(({ Action }) => [Action].flat().includes(action))
  assert.deepEqual(
    [may('a', 'xray:PutTraceSegments'), may('a', 'ec2:CreateNetworkInterface'), may('c', 'ec2:CreateNetworkInterface')],
    [true, false, true],
  )
  assert.deepEqual(
    service.metadata(FUNCTION_METADATA).map(({ bundling }) => bundling.target),
    [undefined, undefined, 'node22'],
  )
})

test('externals, loaders, import.meta and the environment work in the synth and in the bundle', () => {
  const service = serviceOf(
    {
      'a.ts': `import { Client } from '/opt/nodejs/layer'
        import { parse } from 'csv-parse/sync'
        import query from './lib/query.sql'
        export const client = new Client().connect(parse('a')[0][0])
        export const handler = { description: { name: 'a', route: 'GET /a', open: true, middlewares: [],
          summary: [query, process.env.SHOP, process.env.OWN, process.env.TABLE_NAME, parse('b')].join() } }`,
      'b.ts': `export * from './lib/page.ts'\n${openRoute('b', 'GET /b')}`,
      'lib/page.ts': `import { readFileSync } from 'node:fs'
        import { dirname, join } from 'node:path'
        import { fileURLToPath } from 'node:url'
        import logo from './logo.png'
        const __dirname = dirname(fileURLToPath(import.meta.url))
        const early = readFileSync(new URL('./page.html', import.meta.url))
        export const read = () => [early, readFileSync(join(import.meta.dirname, 'parts/late.txt')), readFileSync(join(__dirname, logo))].join()`,
      'lib/query.sql': 'SELECT 1',
      'lib/page.html': 'early',
      'lib/parts/late.txt': 'late',
      'lib/logo.png': 'logo',
    },
    {
      table: TABLE,
      environment: { SHOP: 'north' },
      bundling: { external: ['csv-parse'], loader: { '.sql': 'text' } },
      overrides: {
        a: { bundling: { external: ['/opt/*'] }, lambda: { environment: { OWN: 'own' } } },
        'b.ts': { bundling: { loader: { '.png': 'file' } } },
      },
    },
  )
  assert.equal(service.lambda('a').Description, 'SELECT 1,north,own,orders,b')
  assert.equal(process.env.SHOP, undefined)
  const bundle = readFileSync(join(service.code('a'), 'index.js'), 'utf8')
  assert.match(bundle, /require\("csv-parse\/sync"\)/)
  assert.doesNotMatch(bundle, /pathToFileURL/)
  assert.equal(node('require(process.argv[1]).read()', service.code('b')), 'early,late,logo')
})

test('what tsc wrote beside a handler is not a second handler', () => {
  const { api } = serviceOf({ ...A, 'a.js': A['a.ts'], 'a.d.ts': '', 'b.js': openRoute('b', 'GET /b') })
  assert.deepEqual(Object.keys(api.functions), ['a', 'b'])
})

test('a client or a timer that a handler starts at the top level neither connects nor keeps the synth running', async (t) => {
  let connections = 0
  const server = createServer((socket) => {
    connections++
    socket.destroy()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.after(() => server.close())
  const folder = folderOf({
    'a.ts': `import { Socket } from 'node:net'
      import { Redis } from 'ioredis'
      const { PORT } = process.env
      for (const scheme of ['redis', 'rediss']) new Redis(scheme + '://127.0.0.1:' + PORT)
      new Socket().connect(PORT, '127.0.0.1')
      setInterval(() => {}, 1000)
      ${A['a.ts']}`,
  })
  const recipes = [{ source: join(folder, 'a.ts'), environment: { PORT: String(server.address().port) } }]
  const script = `console.log(require(process.argv[1]).bundleHandlers(${JSON.stringify(recipes)}, process.argv[2])[0].description.name)`
  const args = ['-e', script, join(PROJECT_ROOT, 'infra/cdk/handlers.ts'), scratchFolder()]
  const output = await promisify(execFile)(process.execPath, args, { timeout: 30_000 })
  assert.deepEqual([output, connections], [{ stdout: 'a\n', stderr: '' }, 0])
})

test("the second example of the construct's page synthesizes", async () => {
  const [, code] = codeBlocks(join(PROJECT_ROOT, 'docs/reference/cdk-construct.md'))
  const functions = folderOf({ 'get-report.ts': A['a.ts'], 'ship-order.ts': described({ name: 'shipOrder' }) })
  const local = code
    .replace("'middy-aspects/cdk'", JSON.stringify(join(PROJECT_ROOT, 'infra/cdk/index.ts')))
    .replace("'functions'", JSON.stringify(functions))
    .replace('new App()', `new App({ outdir: ${JSON.stringify(scratchFolder())} })`)
  const { stack } = await import(join(folderOf({ 'app.mts': `${local}\nexport { stack }` }), 'app.mts'))
  Template.fromStack(stack).hasResourceProperties('AWS::Lambda::Function', { ReservedConcurrentExecutions: 5 })
})

test("a table under a customer's key gets its grant, for the functions that use it", () => {
  const files = { ...A, 'b.ts': openRoute('b', 'GET /b', { table: [{ actions: ['GetItem'], keys: ['b'] }] }) }
  const partitionKey = { name: 'pk', type: AttributeType.STRING }
  for (const make of [
    (stack, encryptionKey) => new Table(stack, 'Table', { partitionKey, encryptionKey }),
    (stack, key) =>
      new TableV2(stack, 'Table', { partitionKey, encryption: TableEncryptionV2.customerManagedKey(key) }),
  ]) {
    const env = { account: '111111111111', region: 'us-east-1' }
    const service = serviceOf(files, (stack) => ({ table: make(stack, new Key(stack, 'Key')) }), env)
    const grants = (name) => service.statements(name).filter(({ Action }) => Action === 'kms:Decrypt')
    assert.deepEqual(grants('a'), [])
    assert.deepEqual(
      grants('b').map(({ Resource, Condition }) => [Resource['Fn::GetAtt'][0].slice(0, 3), Condition]),
      [['Key', { StringLike: { 'kms:ViaService': 'dynamodb.*.amazonaws.com' } }]],
    )
  }
})

test("what a user's middleware declares reaches OpenAPI, CORS, IAM, the dashboard and the synth's warnings", () => {
  const own = `m.defineMiddleware({
    name: 'tenant',
    verifiesTokens: true,
    statuses: [402],
    requestHeaders: { 'X-Tenant': 'Whose data.' },
    responseHeaders: { 'x-quota': 'What is left.' },
    table: [{ actions: ['UpdateItem'], keys: ['quota#*'] }],
    graphs: [{ title: 'quota used', metric: 'QuotaUsed', statistic: 'Sum' }],
    bodySchema: (data) => ({ type: 'object', properties: { result: data } }),
    errorBody: ({ detail }) => ({ detail }),
    warning: ({ name }) => name + ' has no quota.',
  }, () => undefined)`
  const chain = `[${own}, m.defineMiddleware({ name: 'inner', bodySchema: (data) => ({ properties: { data } }) }, () => undefined), m.validate({ headers: z.object({ 'x-region': z.string() }), response: z.string() })]`
  const service = serviceOf(
    { 'a.ts': handlerFile(`m.endpoint('GET /a', { name: 'a' }).use(${chain})`) },
    { table: TABLE, corsOrigins: ['https://app.example.com'] },
  )
  const { security, parameters, responses } = service.api.openApi.paths['/a'].get
  assert.deepEqual(Object.keys(responses[402].content), ['application/json'])
  assert.deepEqual([security, 402 in responses, 'x-quota' in responses[200].headers], [[{ bearer: [] }], true, true])
  assert.partialDeepStrictEqual(
    parameters.map(({ name }) => name),
    ['x-tenant', 'x-region'],
  )
  assert.deepEqual(responses[200].content['application/json'].schema.properties.result.properties.data, {
    type: 'string',
  })
  assert.partialDeepStrictEqual(service.all('ApiGatewayV2::Api')[0].CorsConfiguration, {
    AllowHeaders: ['x-tenant', 'x-region'],
    ExposeHeaders: ['x-quota'],
  })
  assert.deepEqual(service.statements('a').at(-1), {
    Effect: 'Allow',
    Action: 'dynamodb:UpdateItem',
    Resource: TABLE.tableArn,
    Condition: { 'ForAllValues:StringLike': { 'dynamodb:LeadingKeys': ['quota#*'] } },
  })
  assert.deepEqual(graphsOf(service.all('CloudWatch::Dashboard')[0])['a: quota used'], [
    { namespace: 'middy-aspects', name: 'QuotaUsed', dimensions: { service: 'Shop', operation: 'a' } },
  ])
  assert.match(service.warnings().join('|'), /^GET \/a: a has no quota\.[^|]*$/)
})

test('`transactional` with no write declared, and a schema that cannot be described, are warnings', () => {
  const writer = (route, options) =>
    handlerFile(`m.endpoint('${route}', { open: true, ${options} }).use(m.transactional({ store: m.dynamoStore() }))`)
  const { warnings } = serviceOf(
    {
      'a.ts': writer('POST /a', ''),
      'b.ts': writer('POST /b', "table: [{ actions: ['PutItem'], keys: ['b'] }]"),
      'c.ts': handlerFile(
        "m.endpoint('POST /c', { open: true }).use(m.validate({ body: z.object({ file: z.custom() }) }))",
      ),
    },
    { table: TABLE },
  )
  assert.equal(warnings().length, 2)
  assert.match(warnings()[0], /body schema of POST \/c .* file \(custom\)/)
  assert.match(warnings()[1], /^POST \/a: .*declares no write/)
})

test('one function can be bundled again from the assembly, which tells whether the template still holds', () => {
  const source = (limit, answer) =>
    handlerFile(
      `m.endpoint('ANY /a', { name: 'a', open: true, summary: process.env.SHOP, files: ['routes.json', './note.txt'] })
        .use(m.validate({ headers: z.object({ ${limit}: z.string() }) })).handler(() => ${answer} + extra + BUILD)`,
      "import { extra } from './lib/extra.ts'",
    )
  const service = serviceOf(
    { 'a.ts': source('x', '"old"'), 'lib/extra.ts': 'export const extra = 1', 'note.txt': 'note' },
    { table: TABLE, environment: { SHOP: 'north' }, bundling: { define: { BUILD: '"build-7"' } } },
  )
  assert.ok(!JSON.stringify(service.template()).includes(service.functions), 'the template holds no local path')
  const [metadata] = JSON.parse(JSON.stringify(service.metadata(FUNCTION_METADATA)))
  const [{ generated }] = service.metadata(API_METADATA)
  assert.deepEqual(
    JSON.parse(readFileSync(join(service.app.outdir, generated, 'openapi.json'), 'utf8')),
    service.api.openApi,
  )
  const again = (text) => {
    writeFileSync(metadata.source, text)
    return rebundle([metadata], service.app.outdir, scratchFolder())[0]
  }

  const { directory, sameDescription, inputs } = again(source('x', '"fresh"'))
  const read = (name) => readFileSync(join(directory, name), 'utf8')
  assert.deepEqual(
    [sameDescription, read('note.txt'), read('routes.json')],
    [true, 'note', '[{"method":"ANY","path":"/a"}]'],
  )
  assert.match(read('index.js'), /fresh.*build-7/)
  for (const name of ['a.ts', 'lib/extra.ts', 'note.txt']) {
    assert.ok(
      [inputs, metadata.inputs].every((list) => list.some((path) => path.endsWith(`/${name}`))),
      name,
    )
  }
  assert.equal(again(source('y', '"fresh"')).sameDescription, false)
  assert.equal(again(source('x', '"fresh"').replace('open: true', 'open: true, memoryMb: 128')).sameDescription, false)

  const loaded = "require(process.argv[1]), Object.keys(require.cache).some((path) => path.includes('aws-cdk-lib'))"
  assert.equal(node(loaded, join(PROJECT_ROOT, 'infra/cdk/rebundle.ts')), 'false')
})
