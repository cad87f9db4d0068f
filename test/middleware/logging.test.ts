import assert from 'node:assert/strict'
import { test } from 'node:test'
import middy from '@middy/core'
import * as z from 'zod'
import { endpoint, logger, logging, NotFoundError, validate } from '../../middleware/index.ts'
import { closingLines, fail, send } from '../support/chains.ts'

const ok = (options?) => middy(() => ({ statusCode: 200, body: '{"token":"t0ps3cret","n":1}' })).use(logging(options))

test('alone on a plain chain, it writes a request line and a response line with the agreed fields', async () => {
  const handler = ok({ name: 'putThing', description: 'Store a thing' })
  const { logs, headers } = await send(handler, 'PUT /things/7?a=1&b=2&b=3', {
    route: '/things/{id}',
    body: { size: 4 },
  })
  const common = {
    level: 'INFO',
    loggedApiName: 'putThing',
    description: 'Store a thing',
    method: 'PUT',
    path: '/things/7',
    sourceIp: '203.0.113.1',
    correlationId: headers['x-request-id'],
  }
  assert.equal(logs.length, 2)
  assert.partialDeepStrictEqual(logs[0], {
    ...common,
    executionPoint: 'request',
    pathParameters: { id: '7' },
    query: { a: '1', b: ['2', '3'] },
    body: { size: 4 },
  })
  assert.partialDeepStrictEqual(logs[1], { ...common, executionPoint: 'response', status: 200 })
  assert.equal(typeof logs[1].duration, 'number')
  assert.equal(logs[1].responseBody, undefined)
})

test('a well-formed x-request-id is kept, and any other replaced', async () => {
  const idFor = async (id) => (await send(ok(), 'GET /', { headers: { 'X-Request-Id': id } })).headers['x-request-id']
  assert.equal(await idFor('trace-42'), 'trace-42')
  for (const bad of ['', 'a b', 'x\r\nset-cookie: a=b', 'x'.repeat(129), '<b>'])
    assert.match(await idFor(bad), /^[0-9a-f-]{36}$/)
})

test('secrets are hidden at any depth, in every part of a request and in the response', async () => {
  const handler = ok({ redact: ['IBAN'], requestHeaders: true, responseBody: true })
  const body = {
    user: [{ deep: { Password: 't0ps3cret', iban: 't0ps3cret' } }],
    api_key: { a: 't0ps3cret' },
    name: 'shown',
  }
  const headers = { Authorization: 'Bearer t0ps3cret', Cookie: 'a=t0ps3cret' }
  const { logs } = await send(handler, 'POST /?access_token=t0ps3cret', { body, headers })
  assert.doesNotMatch(JSON.stringify(logs), /t0ps3cret/)
  assert.deepEqual([logs[0].body.name, logs[1].responseBody], ['shown', { token: '[redacted]', n: 1 }])
})

test('a body whose secrets cannot be found by key is left out', async () => {
  const logged = async (body, type) =>
    (await send(ok(), 'POST /', { body, headers: { 'content-type': type } })).logs[0].body
  assert.equal(await logged('{"password":"t0p', 'application/json'), '[application/json, 16 bytes]')
  assert.equal(await logged(Buffer.from([0xff, 0xd8, 0]), 'image/jpeg'), '[image/jpeg, 3 bytes]')
  assert.equal(await logged('name,password\na,b', 'text/csv'), '[text/csv, 17 bytes]')
  assert.deepEqual(await logged('a=1&password=x', 'application/x-www-form-urlencoded'), {
    a: '1',
    password: '[redacted]',
  })
  assert.deepEqual(await logged('{"password":"x"}', 'text/plain'), { password: '[redacted]' })
  assert.equal(await logged('hello\n{"level":"ERROR"}', 'text/plain'), 'hello\n{"level":"ERROR"}')
})

test('a redacted field stays hidden when validation refuses it', async () => {
  const handler = endpoint('POST /')
    .use(logging({ redact: ['iban'] }))
    .use(validate({ body: z.object({ iban: z.string().max(2) }) }))
  const answer = await send(handler, 'POST /', { body: { iban: 'DE89370400' } })
  assert.equal(answer.status, 400)
  assert.doesNotMatch(JSON.stringify(answer), /DE8937/)
})

test('a line stays small, whatever is sent or logged', async () => {
  const wide = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`k${n}`, Array(40).fill('x'.repeat(3000))]))
  const handler = middy(() => logger.info('x'.repeat(1e6), wide)).use(logging())
  for (const body of [{ text: 'x'.repeat(60_000) }, wide]) {
    const { logs } = await send(handler, `POST /${'p'.repeat(9000)}`, { body })
    assert.equal(logs.length, 3)
    for (const line of logs) assert.ok(JSON.stringify(line).length < 25_000)
  }
})

test('4xx is a warning without a stack, 5xx an error with stack and causes', async () => {
  const lineFor = async (error) => closingLines(await send(endpoint('GET /things').handler(() => fail(error))))[0]
  const refusal = await lineFor(new NotFoundError('gone'))
  assert.deepEqual(
    [refusal.level, refusal.executionPoint, refusal.error],
    ['WARN', 'exception', { name: 'NotFoundError', message: 'gone' }],
  )
  const bug = await lineFor(new Error('outer', { cause: new TypeError('inner') }))
  assert.deepEqual([bug.level, bug.error.cause.message], ['ERROR', 'inner'])
  assert.match(bug.error.stack, /logging\.test\.ts/)
})

test("a handler's fields cannot pass for the line's own", async () => {
  const { logs } = await send(middy(() => logger.info('real', { level: 'ERROR', message: 'fake' })).use(logging()))
  assert.partialDeepStrictEqual(logs[1], { level: 'INFO', message: 'real', _level: 'ERROR', _message: 'fake' })
  assert.equal(logs.length, 3)
})

test('a response that the handler returns each time is never changed', async () => {
  const constant = Object.freeze({ statusCode: 200, headers: Object.freeze({ a: 'b' }), body: '' })
  assert.equal((await send(middy(() => constant).use(logging()))).headers.a, 'b')
})
