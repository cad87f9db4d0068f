// `npm run test:commands`. Each of these synthesizes the contacts stack again.

import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { promisify } from 'node:util'
import { Match, Template } from 'aws-cdk-lib/assertions'
import { readJson } from '../../infra/local/cloud/artifacts.ts'
import { OFFLINE_ENVIRONMENT } from '../../infra/local/offline.ts'
import { synthesize } from '../../infra/local/synthesize.ts'
import { startApi } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { projectCopy } from '../support/project.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

const folder = await assemblyFolder()
const template = Template.fromJSON(readJson(folder, 'Contacts.template.json'))

function assertPassesValidation(assembly) {
  const { pluginReports } = readJson(assembly, 'validation-report.json')
  assert.deepEqual(
    pluginReports.flatMap(({ violations }) => violations),
    [],
  )
}

test("the template passes CDK's validation and the AwsSolutions pack", () => assertPassesValidation(folder))

test('both checks are in force: a stack that breaks them does not synthesize', async () => {
  const root = projectCopy()
  const file = join(root, 'infra/contacts-stack.ts')
  const unprotected = readFileSync(file, 'utf8').replace(
    'pointInTimeRecoveryEnabled: true',
    'pointInTimeRecoveryEnabled: false',
  )
  writeFileSync(
    file,
    unprotected.replace('const { issuer', "table.node.defaultChild.billingMode = 'FREE'\nconst { issuer"),
  )
  const outdir = scratchFolder()
  await assert.rejects(synthesize(root, outdir), /AwsSolutions-DDB3/)
  assert.match(readFileSync(join(outdir, 'validation-report.json'), 'utf8'), /FREE/)
})

test('`cdk synth` works offline, and context changes the stack and the local server alike', async (t) => {
  const output = scratchFolder()
  const context = {
    stage: 'dev',
    issuer: 'https://login.example.com',
    audience: 'a,b',
    rolesClaim: 'roles',
    corsOrigins: 'https://app.example.com',
    alarmEmail: 'ops@example.com',
    metrics: 'lean',
    RATE_LIMIT_PER_MINUTE: 7,
  }
  const args = [
    'synth',
    '--quiet',
    '--output',
    output,
    ...Object.entries(context).flatMap((entry) => ['-c', entry.join('=')]),
  ]
  await promisify(execFile)(process.execPath, [join(PROJECT_ROOT, 'node_modules/aws-cdk/bin/cdk'), ...args], {
    cwd: PROJECT_ROOT,
    env: { ...process.env, ...OFFLINE_ENVIRONMENT },
  })
  assertPassesValidation(output)

  const staged = Template.fromJSON(readJson(output, 'Contacts-dev.template.json'))
  staged.resourceCountIs('AWS::Cognito::UserPool', 0)
  staged.hasResourceProperties('AWS::ApiGatewayV2::Authorizer', {
    JwtConfiguration: { Issuer: context.issuer, Audience: ['a', 'b'] },
  })
  staged.allResourcesProperties('AWS::Lambda::Function', {
    Environment: {
      Variables: { RATE_LIMIT_PER_MINUTE: '7', POWERTOOLS_SERVICE_NAME: 'contacts-dev', MIDDY_ASPECTS_METRICS: 'lean' },
    },
  })
  staged.hasResourceProperties('AWS::SNS::Subscription', { Endpoint: context.alarmEmail })
  staged.allResourcesProperties('AWS::CloudWatch::Alarm', { AlarmActions: [Match.anyValue()] })
  const fixedNames = (from) =>
    JSON.stringify(from.toJSON()).match(
      /"(Name|\w+(Table|Function|Dashboard|Alarm|LogGroup|Role|Topic)Name)":"contacts[^"]*"/g,
    )
  assert.deepEqual(
    fixedNames(staged).filter((name) => fixedNames(template).includes(name)),
    [],
    'two stages share no name',
  )

  const api = await startApi({ assembly: output })
  t.after(() => api.close())
  const from = (origin, request, token = undefined) =>
    api.call(request, { token, headers: { origin, 'access-control-request-method': 'PUT' } })
  const preflight = await from(context.corsOrigins, 'OPTIONS /contacts/a', null)
  assert.deepEqual([preflight.status, preflight.headers['access-control-allow-origin']], [204, context.corsOrigins])
  assert.match(preflight.headers['access-control-allow-headers'], /authorization.*idempotency-key/)
  const listed = await from(context.corsOrigins, 'GET /contacts')
  assert.deepEqual([listed.status, /\betag\b/.test(listed.headers['access-control-expose-headers'])], [200, true])
  assert.equal((await from('https://else.example', 'GET /contacts')).headers['access-control-allow-origin'], undefined)
})
