// `middy-aspects dev` in the starter, as a developer uses it: settings, messages, the terminal and the debugger.
import assert from 'node:assert/strict'
import { globSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { stripVTControlCharacters } from 'node:util'
import { readAssembly } from '../../infra/local/assembly.ts'
import { readable } from '../../infra/local/readable-log.ts'
import { synthesize } from '../../infra/local/synthesize.ts'
import { listen } from '../../middleware/testing/loopback.ts'
import { breakAt } from '../support/inspector.ts'
import { scratchFolder } from '../support/scratch.ts'
import { runDev, starterProject } from '../support/starter.ts'
import { closedUrl, until } from '../support/wait.ts'

const SETTINGS = `import { dynamoStore, endpoint } from 'middy-aspects'

export const handler = endpoint('GET /settings', { name: 'settings' }).handler(async ({ rawQueryString }) => {
  const read = () => dynamoStore().get({ pk: rawQueryString + '#1', sk: 'a' })
  if (rawQueryString === 'thrown') await read()
  if (rawQueryString === 'caught') await read().catch(() => {})
  return { greeting: process.env.GREETING, table: process.env.TABLE_NAME }
})`

const PRICE = `import { endpoint } from 'middy-aspects'

export const handler = endpoint('GET /price/{count}', { name: 'price', timeoutSeconds: 1 }).handler(({ pathParameters }) => {
  const totalInCents: number = Number(pathParameters?.count) * 250
  return { total: totalInCents }
})`

const REMIND = `import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs'
import { consumer } from 'middy-aspects'

const sqs = new SQSClient()

export const handler = consumer({ name: 'remind' }).handler(({ input }) =>
  sqs.send(new SendMessageCommand({ QueueUrl: process.env.QUEUE_URL, MessageBody: JSON.stringify(input.body), MessageGroupId: 'all' })),
)`

const MAIL = `import { consumer, logger } from 'middy-aspects'

export const handler = consumer({ name: 'mail' }).handler(({ input }) => logger.info('Mailed', { reminder: input.body }))`

const OWN_RESOURCES = `import { Duration } from 'aws-cdk-lib'
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources'
import { Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler'
import { LambdaInvoke } from 'aws-cdk-lib/aws-scheduler-targets'
import { Queue } from 'aws-cdk-lib/aws-sqs'

const { remind, mail } = api.functions
const reminders = new Queue(stack, 'Reminders', { fifo: true, contentBasedDeduplication: true, visibilityTimeout: Duration.minutes(1) })
reminders.grantSendMessages(remind)
remind.addEnvironment('QUEUE_URL', reminders.queueUrl)
mail.addEventSource(new SqsEventSource(reminders, { reportBatchItemFailures: true }))
new Schedule(stack, 'Mornings', {
  schedule: ScheduleExpression.cron({ minute: '0', hour: '8', year: '2199' }),
  target: new LambdaInvoke(remind, { input: ScheduleTargetInput.fromObject({ about: 'tea' }) }),
})
console.warn('A warning from the app')
`

const root = starterProject({
  'functions/settings.ts': SETTINGS,
  'functions/price.ts': PRICE,
  'functions/remind.ts': REMIND,
  'functions/mail.ts': MAIL,
  'infra/app.ts': OWN_RESOURCES,
})
const tea = { id: 'A1', item: 'tea', quantity: 2 }
const linesOf = ({ output }) => output.stdout.trim().split('\n')
const terminalOf = (server) => stripVTControlCharacters(linesOf(server).map(readable).join('\n'))

test('a working day', async (t) => {
  writeFileSync(join(root, '.env.local'), '# Local settings\nGREETING="only on this machine"\n')
  const [TMPDIR, port] = [scratchFolder(), new URL(await closedUrl()).port]
  const server = await runDev(root, { args: ['--port', port], environment: { TMPDIR } })
  t.after(server.interrupt)
  const { call } = server
  const [assembly] = globSync(join(TMPDIR, 'middy-aspects-*/manifest.json')).map((file) => join(file, '..'))

  await t.test('--port takes precedence over PORT', () => assert.equal(new URL(server.url).port, port))

  await t.test('an order is shipped by itself, and the relay runs', async () => {
    assert.equal((await call('POST /orders', { body: tea })).status, 201)
    await until('the shipment', async () => (await call('GET /orders/A1')).body.status === 'shipped')
    await server.said(/"loggedApiName":"relay"/)
  })

  await t.test(
    "the app's own schedule runs a function, which sends to the app's own queue with the AWS SDK",
    async () => {
      assert.equal((await call('POST /_local/schedules/remind')).body.done, true)
      await server.said(/"message":"Mailed".*"reminder":\{"about":"tea"\}/)
      const [{ id }] = (await call('GET /_local/console/invocations?q=mailed')).body
      assert.equal((await call(`GET /_local/console/invocations/${id}`)).body.cause.name, 'remind')
    },
  )

  await t.test(
    "the terminal has the gateway's refusals, a consumer's name, a 400's reasons and the synth's warnings",
    async () => {
      await call('GET /orders/A1', { token: null })
      await call('GET /nowhere/aB3dE5fG7hI9kL')
      await call('POST /orders', { body: { ...tea, quantity: 0 } })
      await server.said(/"status":400/)
      const terminal = terminalOf(server)
      assert.match(terminal, /answered GET \/orders\/\{id\} with 401: the Authorization header is missing/)
      assert.match(terminal, /answered GET \/nowhere\/\[redacted\] with 404: no route matches/)
      assert.match(terminal, /← shipOrder \(sqs /)
      assert.match(terminal, /^ +body\.quantity: Too small/m)
      assert.match(terminal, /A warning from the app/)
    },
  )

  await t.test('an IAM denial is printed once, whether the handler catches it or not', async () => {
    for (const how of ['thrown', 'caught']) await call(`GET /settings?${how}`)
    await server.said(/keys: \['caught#\*'\]/)
    for (const how of ['thrown', 'caught']) assert.equal(terminalOf(server).split(`keys: ['${how}#*']`).length, 2, how)
  })

  await t.test('the server runs the bytes that would be deployed', async () => {
    const deployed = scratchFolder()
    await synthesize(root, deployed, { quick: true, context: { 'middy-aspects:local': undefined } })
    const bundlesOf = (folder) =>
      readAssembly(folder).functions.map(({ directory }) => readFileSync(join(directory, 'index.js')))
    assert.equal(bundlesOf(deployed).length, 8)
    assert.ok(bundlesOf(deployed).every((bundle, index) => bundle.equals(bundlesOf(assembly)[index])))
  })

  await t.test('.env.local reaches the functions and never the assembly, and a change needs no synth', async (t) => {
    assert.equal((await call('GET /settings')).body.greeting, 'only on this machine')
    for (const file of globSync(join(assembly, '{*.json,asset.*/index.js}')))
      assert.doesNotMatch(readFileSync(file, 'utf8'), /only on this machine/, file)

    const emulator = await listen((incoming, outgoing) => incoming.resume().on('end', () => outgoing.end('{}')))
    t.after(() => emulator.close())
    writeFileSync(join(root, '.env.local'), `TABLE_NAME=mine\nAWS_ENDPOINT_URL_DYNAMODB=${emulator.url}\n`)
    await server.said(/Reloaded \.env\.local/)
    assert.deepEqual((await call('GET /settings?thrown')).body, { table: 'mine' }, 'the emulator has answered the read')
    assert.equal(server.output.stdout.match(/Synthesizing/g).length, 1)
    writeFileSync(join(root, '.env.local'), '')
  })
})

test('with --inspect a debugger stops at a source line, reads a variable by its name, and outlasts the timeout', async (t) => {
  const server = await runDev(root, { args: ['--inspect=0', '--no-watch'] })
  t.after(server.interrupt)
  const [, port] = await server.said(/A debugger can attach to 127\.0\.0\.1:(\d+)/)
  assert.match(server.output.stderr, new RegExp(`ws://127\\.0\\.0\\.1:${port}/`))
  await server.call('GET /price/1')

  const line = PRICE.split('\n').findIndex((text) => text.includes('return { total')) + 1
  const { paused } = await breakAt(port, join(root, 'functions/price.ts'), line)
  const answer = server.call('GET /price/3')
  const { worker, frame } = await paused
  const { result } = await worker.send('Debugger.evaluateOnCallFrame', {
    callFrameId: frame.callFrameId,
    expression: 'totalInCents',
  })
  assert.equal(result.value, 750)
  await sleep(1500)
  await worker.send('Debugger.resume')
  assert.partialDeepStrictEqual(await answer, { status: 200, body: { total: 750 } })
  assert.equal(await server.interrupt(), 0, 'Ctrl-C does not wait for the debugger to detach')
})

test('a message that was waiting when the server was killed is delivered after a restart', async (t) => {
  const options = {
    args: ['--no-watch', '--slow-retries'],
    environment: { DATA_DIR: scratchFolder(), TMPDIR: scratchFolder() },
  }
  const first = await runDev(root, options)
  t.after(first.interrupt)
  // It fails, because the order does not exist yet.
  const { id } = (await first.call('POST /_local/queues/shipOrder', { body: { id: 'B2' } })).body
  await first.said(new RegExp(`"recordId":"${id}"`))
  process.kill(-first.child.pid, 'SIGKILL')
  await first.closed

  const second = await runDev(root, { ...options, args: ['--no-watch'] })
  t.after(second.interrupt)
  await second.said(new RegExp(`"recordId":"${id}"`))
})
