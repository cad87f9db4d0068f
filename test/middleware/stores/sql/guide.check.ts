import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { globSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { after, test } from 'node:test'
import { promisify } from 'node:util'
import { Template } from 'aws-cdk-lib/assertions'
import { FunctionPool } from '../../../../infra/local/lambda/function-pool.ts'
import { OFFLINE_ENVIRONMENT } from '../../../../infra/local/offline.ts'
import { httpEvent } from '../../../../middleware/testing/index.ts'
import { pasteFiles } from '../../../package/follow-guide.ts'
import { codeBlocks, fromSource } from '../../../support/markdown.ts'
import { PROJECT_ROOT } from '../../../support/root.ts'
import { scratchFolder } from '../../../support/scratch.ts'
import { times } from '../../../support/wait.ts'
import { installPrisma } from './prisma.ts'
import { createDatabase, ENGINES } from './servers.ts'

const GUIDE = join(PROJECT_ROOT, 'docs/guides/sql.md')
const RECIPES = ['mysql', 'drizzle', 'kysely', 'prisma']

const [postgres, mariadb, prisma] = await Promise.all([
  createDatabase(ENGINES.PostgreSQL, { migrate: false }),
  createDatabase(ENGINES.MariaDB),
  installPrisma(),
])
after(() => Promise.all([postgres.close(), mariadb.close()]))

// The project resolves this repository's packages in the outer folder, and Prisma's in its own.
const outer = scratchFolder()
const project = join(outer, 'project')
symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(outer, 'node_modules'), 'junction')
mkdirSync(join(project, 'node_modules'), { recursive: true })

function write(path, text) {
  mkdirSync(dirname(join(project, path)), { recursive: true })
  writeFileSync(join(project, path), text)
}

const local = {
  PGPORT: String(postgres.port),
  PGUSER: 'tester',
  PGDATABASE: new URL(postgres.url).pathname.slice(1),
  MYSQL_URL: mariadb.url,
}
const env = {
  ...OFFLINE_ENVIRONMENT,
  PATH: process.env.PATH,
  CDK_VALIDATION: 'false',
  CDK_OUTDIR: join(project, 'cdk.out'),
}
const node = (args, more = {}) =>
  promisify(execFile)(process.execPath, args, { cwd: project, env: { ...env, ...more } }).catch(({ stdout, stderr }) =>
    assert.fail(stdout + stderr),
  )

write('package.json', '{"type":"module"}')
// The starter's stack without its table, because a service on SQL must synthesize without one.
write(
  'infra/app.ts',
  readFileSync(join(PROJECT_ROOT, 'infra/cli/template/infra/app.ts'), 'utf8').replace('  table,\n', ''),
)
write('prisma/schema.prisma', codeBlocks(GUIDE, 'prisma')[0])
pasteFiles(GUIDE, project)
for (const file of globSync('{functions,infra,test}/**/*.ts', { cwd: project }))
  write(file, fromSource(readFileSync(join(project, file), 'utf8')))
for (const recipe of RECIPES) {
  write(
    `functions/${recipe}.ts`,
    fromSource(`import { audit, endpoint, idempotent, transactional } from 'middy-aspects'
import { saveInvoice, store } from './invoices/${recipe}.ts'

export const handler = endpoint('POST /${recipe}', { name: '${recipe}' })
  .use([transactional({ store }), idempotent({ store }), audit({ item: 'invoice' })])
  .handler(async ({ body }) => {
    const { id, cents, status } = JSON.parse(String(body))
    await saveInvoice(id, cents)
    return { statusCode: status, body: { id, run: Math.random() } }
  })`),
  )
}
await prisma.copyInto(project)
await prisma.generate(project)
await node(['--env-file=.env.local', 'infra/migrate.ts'], local)
await mariadb.query('CREATE TABLE invoice (id varchar(36) PRIMARY KEY, cents integer NOT NULL)')
// The synth is not told where the databases are, so it would fail if a handler connected when it loads.
const synth = await node(['infra/app.ts'])
const template = JSON.parse(readFileSync(join(project, 'cdk.out/Orders.template.json'), 'utf8'))

const functionOf = (path) =>
  Object.entries(template.Resources).find(
    ([id, { Type }]) => Type === 'AWS::Lambda::Function' && id.toLowerCase().startsWith(`apipost${path}`),
  )[1].Properties

test("the guide's test passes", async () => {
  const { stdout } = await node(
    ['--env-file=.env.local', '--test', '--test-reporter=tap', 'test/create-invoice.test.ts'],
    local,
  )
  assert.match(stdout, /^# pass 1$/m)
})

test("the guide's code type-checks, and store.connection() has each client's own type", async () => {
  write(
    'functions/invoices/types.ts',
    fromSource(`import { auditTrail, cache, invalidates, rateLimit } from 'middy-aspects'
import type { PoolConnection } from 'mysql2/promise'
import type { PoolClient } from 'pg'
import { store as onPostgres } from './database.ts'
import { store as onMysql } from './mysql.ts'

export const connections: [PoolClient, PoolConnection] = [onPostgres.connection(), onMysql.connection()]
export const middlewares = [cache({ ttlSeconds: 1, store: onMysql }), invalidates({ tags: ['a'], store: onMysql }), rateLimit({ limit: 1, store: onMysql })]
export const trail = auditTrail(onPostgres, { item: 'invoice', itemId: '1' })
// @ts-expect-error: it is not any
onPostgres.connection().missing
`),
  )
  const compilerOptions = { rewriteRelativeImportExtensions: false, allowImportingTsExtensions: true }
  write(
    'tsconfig.json',
    JSON.stringify({
      extends: join(PROJECT_ROOT, 'tsconfig.json'),
      compilerOptions,
      include: ['functions', 'infra', 'test'],
    }),
  )
  await node([join(PROJECT_ROOT, 'node_modules/typescript/bin/tsc')])
})

test('the stack puts the functions in the VPC behind RDS Proxy, and gives them no DynamoDB permission', () => {
  const { VpcConfig, Environment } = functionOf('invoices')
  const [groupId] = VpcConfig.SecurityGroupIds
  assert.match(JSON.stringify(Environment.Variables.PGHOST), /DatabaseProxy\w+","Endpoint"/)
  Template.fromJSON(template).hasResourceProperties('AWS::EC2::SecurityGroupIngress', {
    FromPort: 5432,
    SourceSecurityGroupId: groupId,
  })
  assert.doesNotMatch(JSON.stringify(template), /"dynamodb:/)
  const { artifacts } = JSON.parse(readFileSync(join(project, 'cdk.out/manifest.json'), 'utf8'))
  const notes = readdirSync(join(project, 'cdk.out')).filter((name) => name.endsWith('.metadata.json'))
  const metadata = [
    JSON.stringify(artifacts),
    ...notes.map((name) => readFileSync(join(project, 'cdk.out', name), 'utf8')),
  ]
  assert.doesNotMatch(metadata.join() + synth.stderr, /aws:cdk:(warning|error)/)
})

for (const recipe of RECIPES) {
  test(`the ${recipe} recipe, bundled by the construct, stores a write once and a failed one never`, async (t) => {
    const directory = join(project, 'cdk.out', `asset.${functionOf(recipe).Code.S3Key.replace('.zip', '')}`)
    const environment = { ...local, PGHOST: '127.0.0.1', DB_LOGIN: '{"password":"unused"}' }
    const lines = []
    const pool = new FunctionPool(
      { name: recipe, directory, handler: 'index.handler', timeoutSeconds: 29, memoryMb: 512, environment },
      {},
      (line) => lines.push(line),
    )
    t.after(() => pool.kill())
    const database = recipe === 'mysql' ? mariadb : postgres
    const post = async (body) =>
      JSON.parse(
        await pool.invoke(
          JSON.stringify(httpEvent(`POST /${recipe}`, { body, headers: { 'idempotency-key': body.id } })),
        ),
      )
    async function stored(id) {
      const invoices = await database.query('SELECT id FROM invoice WHERE id = ?', [id])
      const entries = await database.query('SELECT sk FROM middy_aspects_records WHERE pk = ?', [`audit#invoice#${id}`])
      return [invoices.length, entries.length]
    }

    const id = randomUUID()
    assert.deepEqual(
      [(await post({ id, cents: 5, status: 422 })).statusCode, await stored(id)],
      [422, [0, 0]],
      lines.join('\n'),
    )
    const answers = await times(3, () => post({ id, cents: 5, status: 201 }))
    assert.deepEqual(
      [answers.map(({ statusCode }) => statusCode), await stored(id)],
      [
        [201, 201, 201],
        [1, 1],
      ],
    )
    assert.equal(new Set(answers.map(({ body }) => body)).size, 1)

    // The request's own line shows its body. The error's line must not show the statement's parameters.
    for (const cents of ['private-value', 98_765_432_109]) {
      lines.length = 0
      assert.equal((await post({ id: randomUUID(), cents, status: 201 })).statusCode, 500)
      const { error } = JSON.parse(lines.find((line) => line.includes('"exception"')))
      assert.match(error.message, /\w{3}/)
      assert.doesNotMatch(JSON.stringify(error), new RegExp(cents))
    }
  })
}
