import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as v from 'valibot'
import * as z from 'zod'
import { consumer, endpoint, logger } from '../../../middleware/index.ts'
import { secret } from '../../../middleware/secrets/secrets-manager.ts'
import { parameter } from '../../../middleware/secrets/ssm.ts'
import { invoke } from '../../../middleware/testing/index.ts'
import { queue, send } from '../../support/chains.ts'
import { secretService } from './service.ts'

process.env.KEY_SECRET_ID = 'shop/key'

const reading = (key) =>
  endpoint('GET /things')
    .use(key)
    .handler(async () => ({ value: await key.get() }))
const errorOf = ({ logs }) => logs.find(({ error }) => error).error.message

for (const [declare, target, input] of [
  [secret, 'secretsmanager.GetSecretValue', { SecretId: 'shop/key' }],
  [parameter, 'AmazonSSM.GetParameter', { Name: 'shop/key', WithDecryption: true }],
]) {
  test(`${declare.name}() reads once for a batch, and again when the value is too old`, async (t) => {
    const values = { 'shop/key': 'first' }
    const requests = await secretService(t, values)
    t.mock.timers.enable({ apis: ['Date'], now: Date.now() })
    const key = declare('KEY')
    const { get } = key
    const seen = []
    const handler = consumer({ name: 'pay' })
      .use(key)
      .handler(async () => seen.push(await get()))
    await invoke(handler, queue('abc'))
    values['shop/key'] = 'rotated'
    t.mock.timers.tick(50_000)
    await invoke(handler, queue('d'))
    assert.deepEqual(requests, [{ target, region: 'us-east-1', input }])
    t.mock.timers.tick(11_000)
    await invoke(handler, queue('e'))
    assert.deepEqual(seen, ['first', 'first', 'first', 'first', 'rotated'])
  })

  test(`${declare.name}() caches no failure, and answers 503 only for one that a retry may cure`, async (t) => {
    const values = {}
    await secretService(t, values)
    const handler = reading(declare('KEY', { schema: z.object({ port: z.int() }) }))
    for (const [value, status, message] of [
      [undefined, 500, /KEY could not be read from shop\/key: \w*NotFound/],
      [{ status: 400, type: 'AccessDeniedException' }, 500, /AccessDenied/],
      [{ status: 400, type: 'ThrottlingException' }, 503, /Throttling/],
      [{ status: 500, type: 'InternalServiceError' }, 503, /InternalServiceError/],
      [(response) => response.destroy(), 503, /set KEY in \.env\.local/],
      ['', 500, /is empty or binary/],
      ['{"port":"wrong"}', 500, /does not match its schema at: port\.$/],
      ['{"port":', 500, /does not match its schema at: the whole value\.$/],
    ]) {
      values['shop/key'] = value
      const answer = await send(handler)
      assert.equal(answer.status, status, String(message))
      assert.match(errorOf(answer), message)
    }
    values['shop/key'] = '{"port":5432}'
    assert.deepEqual((await send(handler)).body, { value: { port: 5432 } })
  })
}

test('a service that never answers is given up on, so that later calls can succeed', async (t) => {
  const values = { 'shop/key': () => {} }
  await secretService(t, values)
  const key = secret('KEY')
  await assert.rejects(key.get(), /timeout|timed out/i)
  values['shop/key'] = 'back'
  assert.equal(await key.get(), 'back')
})

test("a secret in another region is read from that region's endpoint", async (t) => {
  process.env.FAR_SECRET_ID = 'arn:aws:secretsmanager:eu-west-1:111111111111:secret:far-AbCdEf'
  const requests = await secretService(t, { [process.env.FAR_SECRET_ID]: 'far' })
  assert.deepEqual([await secret('FAR').get(), requests[0].region], ['far', 'eu-west-1'])
})

test('a local value is used without a call, is validated, and may change between tests', async (t) => {
  const requests = await secretService(t, {})
  t.after(() => delete process.env.KEY)
  const key = secret('KEY', { schema: z.coerce.number() })
  for (const value of [1, 2]) {
    process.env.KEY = String(value)
    assert.equal(await key.get(), value)
  }
  process.env.KEY = '{"a":1}'
  assert.deepEqual([await secret('KEY').get(), requests], ['{"a":1}', []])
  await assert.rejects(key.get(), /does not match its schema/)
})

test('a missing value, a forgotten .use() and a bad declaration each say what to do', async () => {
  await assert.rejects(secret('UNSET').get(), /UNSET has no value.*\.env\.local.*construct's secrets/)
  process.env.LOCAL = 'works only here'
  const forgetful = endpoint('GET /things').use(secret('OTHER')).handler(secret('LOCAL').get)
  assert.match(errorOf(await send(forgetful)), /reads the secret LOCAL without declaring it/)
  for (const name of ['shop/key', 'lower', '', 'AWS_SECRET_ACCESS_KEY', undefined])
    assert.throws(() => secret(name), /named like an environment variable/)
  assert.throws(() => secret('KEY', { maxAgeSeconds: -1 }), /0 or more/)
})

test('a value that has been read is in no log line, under any name or in any encoding', async (t) => {
  const password = 'plum "orchard" 4471'
  const stored = JSON.stringify({ host: 'orders.example', login: { word: password } })
  await secretService(t, { 'shop/key': stored })
  const key = secret('KEY')
  const strict = secret('KEY', { schema: v.object({ login: v.object({ word: v.number() }) }) })
  const handler = endpoint('GET /things')
    .use([key, strict])
    .handler(async () => {
      const text = await key.get()
      logger.info(`Connecting to orders.example with ${password}`, {
        text,
        key,
        list: [password, JSON.stringify([password]), encodeURIComponent(password), btoa(password)],
        long: 'x '.repeat(1018) + password,
        error: await strict.get().catch((error) => error),
      })
      throw new Error(`Refused ${password}`)
    })
  const { logs, body } = await send(handler)
  const written = JSON.stringify([logs, body])
  assert.doesNotMatch(written, new RegExp(`plum|orchard|${btoa(password).slice(0, 12)}`))
  assert.match(written, /Connecting to orders\.example with \[redacted\].*schema at: login\.word.*Refused \[redacted\]/)
})
