import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { runSimulation } from '@cloud-copilot/iam-simulate'
import { Alias, Key } from 'aws-cdk-lib/aws-kms'
import { Secret } from 'aws-cdk-lib/aws-secretsmanager'
import { StringParameter } from 'aws-cdk-lib/aws-ssm'
import { httpEvent, invoke } from '../../middleware/testing/index.ts'
import { secretService } from '../middleware/secrets/service.ts'
import { described, handlerFile, serviceOf } from '../support/construct.ts'
import { PROJECT_ROOT } from '../support/root.ts'

const ENV = { account: '111111111111', region: 'us-east-1' }
const arn = (service, resource) => `arn:aws:${service}:us-east-1:111111111111:${resource}`
const secretArn = (name) => arn('secretsmanager', `secret:${name}`)
const KEY = arn('kms', 'key/11111111-1111-1111-1111-111111111111')
const OTHER_KEY = arn('kms', 'key/22222222-2222-2222-2222-222222222222')

const reader = (name, secrets) => described({ name, middlewares: [{ name: 'own', secrets }] })
const fromManager = (name) => ({ name, service: 'secretsmanager' })

/** Resolves the one intrinsic that the ARNs of imported resources have. */
const resolved = (value) =>
  JSON.parse(JSON.stringify(value), (_, part) => {
    if (part?.Ref === 'AWS::Partition') return 'aws'
    return part?.['Fn::Join'] ? part['Fn::Join'][1].join('') : part
  })

/** The evaluator drops condition keys of the form `kms:EncryptionContext:Name`, so both sides get a key that it knows. */
const renamed = (value) => JSON.parse(JSON.stringify(value).replaceAll('kms:EncryptionContext:', 'aws:PrincipalTag/'))

/** Asks an IAM evaluator that shares no code with the construct. */
async function allows(statements, action, resource, contextVariables = {}) {
  const Statement = renamed(resolved(statements.filter(({ Action }) => !String(Action).startsWith('logs:'))))
  // A key's default policy leaves the decision to IAM.
  const byIam = {
    Effect: 'Allow',
    Principal: { AWS: 'arn:aws:iam::111111111111:root' },
    Action: 'kms:*',
    Resource: '*',
  }
  const response = await runSimulation(
    {
      identityPolicies: Statement.length > 0 ? [{ name: 'own', policy: { Version: '2012-10-17', Statement } }] : [],
      serviceControlPolicies: [],
      resourceControlPolicies: [],
      resourcePolicy: action.startsWith('kms:') ? { Version: '2012-10-17', Statement: [byIam] } : undefined,
      request: {
        principal: 'arn:aws:iam::111111111111:role/function',
        action,
        resource: { accountId: ENV.account, resource },
        contextVariables: renamed(contextVariables),
      },
    },
    {},
  )
  assert.equal(response.resultType, 'single', JSON.stringify(response.errors))
  assert.deepEqual(response.result.ignoredContextKeys ?? [], [])
  return response.overallResult === 'Allowed'
}

test('a function may read the secrets that it declares, with their keys, and nothing else', async () => {
  const files = {
    'pay.ts': reader('pay', [fromManager('STRIPE'), fromManager('DB'), { name: 'HOOK', service: 'ssm' }]),
    'alias.ts': reader('alias', [fromManager('ALIASED')]),
    'idle.ts': reader('idle', []),
  }
  const props = (stack) => {
    const encryptionKey = Key.fromKeyArn(stack, 'Key', KEY)
    const imported = (id, name, key) =>
      Secret.fromSecretAttributes(stack, id, { secretCompleteArn: secretArn(name), encryptionKey: key })
    const secrets = {
      STRIPE: Secret.fromSecretNameV2(stack, 'Stripe', 'stripe-secret'),
      DB: imported('Db', 'db-AbCdEf', encryptionKey),
      ALIASED: imported('Aliased', 'aliased-AbCdEf', Alias.fromAliasName(stack, 'Alias', 'alias/shop')),
      HOOK: StringParameter.fromSecureStringParameterAttributes(stack, 'Hook', {
        parameterName: '/shop/hook',
        encryptionKey,
      }),
    }
    return { secrets }
  }
  const service = serviceOf(files, props, ENV)
  const hook = arn('ssm', 'parameter/shop/hook')
  const via = (name, context, value) => ({
    'kms:ViaService': `${name}.us-east-1.amazonaws.com`,
    [`kms:EncryptionContext:${context}`]: value,
  })
  const ofSecret = (name) => via('secretsmanager', 'SecretARN', secretArn(name))
  const read = 'secretsmanager:GetSecretValue'
  for (const [expected, name, ...question] of [
    [true, 'pay', read, secretArn('stripe-secret-AbCdEf')],
    [true, 'pay', read, secretArn('db-AbCdEf')],
    [true, 'pay', 'ssm:GetParameter', hook],
    [true, 'pay', 'kms:Decrypt', KEY, ofSecret('db-AbCdEf')],
    [true, 'pay', 'kms:Decrypt', KEY, via('ssm', 'PARAMETER_ARN', hook)],
    [true, 'alias', 'kms:Decrypt', OTHER_KEY, ofSecret('aliased-AbCdEf')],
    [false, 'pay', read, secretArn('stripe-secret-live-AbCdEf')],
    [false, 'pay', read, secretArn('aliased-AbCdEf')],
    [false, 'pay', 'secretsmanager:PutSecretValue', secretArn('db-AbCdEf')],
    [false, 'pay', 'ssm:GetParameter', `${hook}/other`],
    [false, 'pay', 'ssm:GetParameterHistory', hook],
    [false, 'pay', 'kms:Decrypt', KEY],
    [false, 'pay', 'kms:Decrypt', KEY, ofSecret('aliased-AbCdEf')],
    [false, 'pay', 'kms:Decrypt', OTHER_KEY, ofSecret('db-AbCdEf')],
    [false, 'alias', 'kms:Decrypt', KEY, ofSecret('db-AbCdEf')],
    [false, 'idle', read, secretArn('db-AbCdEf')],
  ]) {
    assert.equal(await allows(service.statements(name), ...question), expected, `${name}: ${JSON.stringify(question)}`)
  }
  const locations = (name) =>
    Object.entries(resolved(service.lambda(name).Environment.Variables)).filter(([key]) => /SECRET/.test(key))
  assert.deepEqual(Object.fromEntries(locations('pay')), {
    STRIPE_SECRET_ID: 'stripe-secret',
    DB_SECRET_ID: secretArn('db-AbCdEf'),
    HOOK_SECRET_ID: hook,
  })
  assert.deepEqual(locations('idle'), [])
})

test('a secret that is missing, of the wrong kind, or also in the environment stops the synth', () => {
  const files = { 'pay.ts': reader('pay', [fromManager('STRIPE')]) }
  const inSsm = (stack) => ({ secrets: { STRIPE: new StringParameter(stack, 'P', { stringValue: 'x' }) } })
  const twice = (stack) => ({ secrets: { STRIPE: new Secret(stack, 'S') }, environment: { STRIPE: 'x' } })
  assert.throws(() => serviceOf(files), /pay reads the secret STRIPE\. Pass .* secrets: \{ STRIPE/)
  assert.throws(() => serviceOf(files, { secrets: { STRIPE: 'sk_plain' } }), /Pass the CDK construct/)
  assert.throws(() => serviceOf(files, inSsm), /Declare it with parameter\(\)/)
  assert.throws(() => serviceOf(files, twice), /visible in the template/)
})

test("a bundle reads its secret with the template's environment, and holds only the client that it needs", async (t) => {
  const prelude = `import { secret } from ${JSON.stringify(join(PROJECT_ROOT, 'middleware/secrets/secrets-manager.ts'))}
    const key = secret('STRIPE')`
  const files = {
    'a.ts': handlerFile(
      "m.endpoint('GET /a', { name: 'a', open: true }).use(key).handler(async () => [await key.get()])",
      prelude,
    ),
    'b.ts': handlerFile("m.endpoint('GET /b', { name: 'b', open: true }).handler(() => 1)"),
  }
  const service = serviceOf(files, (stack) => ({ secrets: { STRIPE: Secret.fromSecretNameV2(stack, 'S', 'stripe') } }))
  await secretService(t, { stripe: 'from the service' })
  process.env.STRIPE_SECRET_ID = service.lambda('a').Environment.Variables.STRIPE_SECRET_ID
  const { handler } = await import(join(service.code('a'), 'index.js'))
  assert.deepEqual((await invoke(handler, httpEvent('GET /a'))).body, ['from the service'])
  const holds = (name) =>
    ['GetSecretValue', 'AmazonSSM', 'GetParameterError'].map((text) =>
      readFileSync(join(service.code(name), 'index.js'), 'utf8').includes(text),
    )
  assert.deepEqual(
    [holds('a'), holds('b')],
    [
      [true, false, true],
      [false, false, false],
    ],
  )
})
