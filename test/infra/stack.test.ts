import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { Match, Template } from 'aws-cdk-lib/assertions'
import { handlerFiles } from '../../infra/cdk/handlers.ts'
import { readAssembly } from '../../infra/local/assembly.ts'
import { readJson } from '../../infra/local/cloud/artifacts.ts'
import { FUNCTIONS_FOLDER, readSettings } from '../../infra/settings.ts'
import { functionNamed } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { arnOf, simulate } from '../support/iam-oracle.ts'
import { PROJECT_ROOT } from '../support/root.ts'

const folder = await assemblyFolder()
const template = Template.fromJSON(readJson(folder, 'Contacts.template.json'))
const stack = readAssembly(folder)
const consumers = ['relay', 'runImport']
const handlerCount = handlerFiles(FUNCTIONS_FOLDER).length

test('every resource of an earlier release keeps its logical id, so an upgrade replaces no table or user pool', () => {
  const now = Object.entries(template.toJSON().Resources).map(([id, { Type }]) => [id, Type])
  assert.partialDeepStrictEqual(Object.fromEntries(now), readJson(import.meta.dirname, 'released-ids.json'))
})

test('each handler has its route, and only health, the docs and the fallback are open', () => {
  const open = stack.routes.filter(({ key, jwt }) => !jwt && key !== '$default').map(({ key }) => key)
  assert.deepEqual(
    open.filter((key) => !/^(GET|HEAD) \/(|docs|docs\/\{file\}|health|openapi\.json)$/.test(key)),
    [],
  )
  assert.ok(open.includes('GET /health'))
  assert.equal(new Set(stack.routes.map(({ functionName }) => functionName)).size, handlerCount - consumers.length)
})

test('the table, functions, stage and logs are set up for production', () => {
  template.hasResource('AWS::DynamoDB::Table', {
    DeletionPolicy: 'Retain',
    Properties: {
      BillingMode: 'PAY_PER_REQUEST',
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      TimeToLiveSpecification: { AttributeName: 'expiresAt', Enabled: true },
    },
  })
  template.allResourcesProperties('AWS::Lambda::Function', { Runtime: 'nodejs24.x', Architectures: ['arm64'] })
  template.allResourcesProperties('AWS::Logs::LogGroup', { RetentionInDays: 30 })
  template.hasResourceProperties('AWS::ApiGatewayV2::Stage', {
    StageName: '$default',
    DefaultRouteSettings: { ThrottlingRateLimit: 200, ThrottlingBurstLimit: 400 },
    AccessLogSettings: { Format: Match.serializedJson(Match.objectLike({ requestId: '$context.requestId' })) },
  })
  assert.deepEqual(Object.keys(template.findOutputs('*')).sort(), [
    'ApiUrl',
    'DashboardName',
    'DocsUrl',
    'MachineClientId',
    'PeopleClientId',
    'TableName',
    'TokenUrl',
    'UserPoolId',
  ])
})

test('the cost table counts the metrics that the alarms watch', () => {
  const alarms = Object.values(template.findResources('AWS::CloudWatch::Alarm'))
  const watched = alarms.flatMap(({ Properties }) => Properties.Metrics?.filter(({ MetricStat }) => MetricStat) ?? 1)
  const page = readFileSync(join(PROJECT_ROOT, 'docs/contacts/deploy.md'), 'utf8')
  assert.match(page, new RegExp(`for each of ${watched.length} metrics`))
})

test('nobody signs up alone, people get groups, and only machines get scopes', () => {
  template.hasResourceProperties('AWS::Cognito::UserPool', {
    AdminCreateUserConfig: { AllowAdminCreateUserOnly: true },
  })
  for (const GroupName of ['viewer', 'editor', 'admin'])
    template.hasResourceProperties('AWS::Cognito::UserPoolGroup', { GroupName })
  template.hasResourceProperties('AWS::Cognito::UserPoolResourceServer', {
    Identifier: 'contacts',
    Scopes: ['read', 'write', 'admin'].map((ScopeName) => Match.objectLike({ ScopeName })),
  })
  template.hasResourceProperties('AWS::Cognito::UserPoolClient', {
    AllowedOAuthFlowsUserPoolClient: false,
    ExplicitAuthFlows: Match.arrayWith(['ALLOW_USER_PASSWORD_AUTH']),
  })
  template.hasResourceProperties('AWS::Cognito::UserPoolClient', {
    AllowedOAuthFlows: ['client_credentials'],
    GenerateSecret: true,
    ExplicitAuthFlows: ['ALLOW_REFRESH_TOKEN_AUTH'],
  })
})

test('a policy allows only the actions and keys that its function declares', () => {
  const grants = (name) =>
    functionNamed(stack, name)
      .policy.filter(({ Action }) => !String(Action).startsWith('logs:'))
      .map(({ Action, Condition }) => `${Action} ${Condition['ForAllValues:StringLike']['dynamodb:LeadingKeys']}`)
      .sort()
  assert.deepEqual(grants('getContact'), ['dynamodb:GetItem contact#*'])
  assert.deepEqual(grants('listContacts'), [
    'dynamodb:BatchGetItem cache#*,tag#*',
    'dynamodb:GetItem contact#*',
    'dynamodb:PutItem cache#*',
    'dynamodb:Query email#*,listing',
  ])
  assert.deepEqual(grants('docsPage'), [])
  template.allResourcesProperties('AWS::IAM::Role', { ManagedPolicyArns: Match.absent() })
})

/** What an independent evaluator makes of a table action on some partition keys, under a function's policy. */
function allows(name, action, keys) {
  const table = 'contacts'
  const [[, { Properties }]] = Object.entries(template.findResources('AWS::IAM::Policy')).filter(([id]) =>
    id.startsWith(`Api${name}Endpoint`),
  )
  const Statement = Properties.PolicyDocument.Statement.map((statement) => ({ ...statement, Resource: arnOf(table) }))
  return simulate(Statement, { action, table, keys })
}

test("write roles may put history, and neither update nor delete it, however IAM reads a transaction's keys", async () => {
  const history = 'audit#contact#1'
  for (const name of ['CreateContact', 'PutContact', 'PatchContact', 'DeleteContact', 'ImportContacts']) {
    const verdicts = ['PutItem', 'UpdateItem', 'DeleteItem'].map((action) => allows(name, action, [history]))
    assert.deepEqual(await Promise.all(verdicts), [true, false, false], name)
  }
  assert.ok(await allows('EraseContactHistory', 'DeleteItem', [history]), 'an endpoint that declares it may')
  const transaction = ['contact#1', 'email#a@example.com', 'listing', history, 'idempotency#1']
  for (const action of ['PutItem', 'DeleteItem']) assert.ok(await allows('DeleteContact', action, transaction), action)
  assert.equal(await allows('DeleteContact', 'DeleteItem', ['contact#1', 'order#1']), false)
})

test('each bundle loads in plain Node with a handler of two parameters at most', () => {
  const script = 'console.log(process.argv.slice(1).map((folder) => require(folder).handler.length).join())'
  const lengths = execFileSync(process.execPath, ['-e', script, ...stack.functions.map(({ directory }) => directory)], {
    env: {},
  })
  assert.equal(lengths.toString().trim(), Array(handlerCount).fill(2).join())
})

test('no CRUD bundle is above 180 KB, and none holds what it does not need', () => {
  const bundle = (name) => join(functionNamed(stack, name).directory, 'index.js')
  for (const name of ['listContacts', 'createContact', 'getContact', 'putContact', 'patchContact', 'deleteContact']) {
    assert.ok(statSync(bundle(name)).size <= 180_000, name)
  }
  const holding = (text) =>
    stack.functions.filter(({ directory }) => readFileSync(join(directory, 'index.js'), 'utf8').includes(text))
  for (const text of ['CSV_QUOTE_NOT_CLOSED', 'Republic of Korea', 'cp949'])
    assert.deepEqual(holding(text), [functionNamed(stack, 'importContacts')], text)
  assert.deepEqual([holding('_local/token'), holding('JwtExpiredError')], [[], []])
})

test('a bad setting stops the synth, and names itself', () => {
  for (const [context, message] of [
    [{ stage: 'Dev_1' }, /stage must be/],
    [{ issuer: 'https://a.example' }, /issuer and audience go together/],
    [{ corsOrigins: 'https://a.example/app' }, /corsOrigins must be/],
    [{ metrics: 'few' }, /metrics must be/],
    [{ RATE_LIMIT_PER_MINUTE: '0' }, /RATE_LIMIT_PER_MINUTE must be/],
  ]) {
    assert.throws(() => readSettings((name) => context[name]), message)
  }
})
