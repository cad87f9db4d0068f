// What only a real runtime does to a function: freezing it, running invocations side by side, and naming a tenant.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { readAssembly } from '../../infra/local/assembly.ts'
import { httpEvent } from '../../middleware/testing/index.ts'
import { DEATHS, relayTo } from '../middleware/stores/relay.ts'
import { functionNamed, person } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { databaseForFile, faults } from '../support/database.ts'
import { tally, times, until } from '../support/wait.ts'
import { startFunction } from './runtime-api.ts'

const database = await databaseForFile()
const stack = readAssembly(await assemblyFolder(), database.tableName)

const start = (t, name, environment = {}) =>
  startFunction(t, functionNamed(stack, name), { AWS_ENDPOINT_URL: database.url, ...environment })

const callerNamed = (id) => ({ id, roles: ['admin'] })
const create = (body, headers = {}, id = 'ann') =>
  httpEvent('POST /contacts', { route: '/contacts', body, headers, caller: callerNamed(id) })
const get = (id) => httpEvent(`GET /contacts/${id}`, { route: '/contacts/{id}', caller: callerNamed('ann') })
const storedWith = async (email) =>
  (await database.items('contact#')).filter((item) => item.sk === 'contact' && item.email === email)

for (const [death, how] of Object.entries(DEATHS)) {
  test(`after a freeze in which the database sockets ${death}, a create is stored once`, async (t) => {
    const relay = await relayTo(Number(new URL(database.url).port))
    t.after(relay.close)
    const lambda = await start(t, 'createContact', { AWS_ENDPOINT_URL: relay.url })
    assert.equal((await lambda.invoke(create(person()))).result.statusCode, 201)

    relay.cut(how)
    // Longer than the time for which the store trusts an idle socket.
    await sleep(200)
    const contact = person()
    assert.equal((await lambda.invoke(create(contact))).result.statusCode, 201)
    assert.equal((await storedWith(contact.email)).length, 1)
  })
}

test("a freeze that outlasts an invocation's deadline does not affect the next invocation", async (t) => {
  const lambda = await start(t, 'getContact')
  await lambda.invoke(get('absent'))
  await lambda.invoke(get('absent'), { timeoutMs: 1500 })
  await sleep(1600)
  const answer = await lambda.invoke(get('absent'))
  assert.equal(answer.result.statusCode, 404)
  await lambda.outputOf(answer)
  assert.equal(lambda.lines().filter((line) => line._aws).length, 3)
})

test('a database that hangs gives a 503 and its log lines, and the function then recovers', async (t) => {
  const lambda = await start(t, 'getContact')
  await lambda.invoke(get('absent'))
  const answer = await database.with(/./, faults.hang, () => lambda.invoke(get('absent'), { timeoutMs: 1000 }))
  const { closing, metrics } = await lambda.outputOf(answer)
  assert.deepEqual([answer.result.statusCode, closing.status, metrics[0].Status503], [503, 503, 1])
  assert.equal((await lambda.invoke(get('absent'))).result.statusCode, 404)
})

test("Lambda's tenant id is on every line of its own invocation only", async (t) => {
  const lambda = await start(t, 'getContact')
  for (const tenant of ['blue', 'green', undefined]) {
    const { logs } = await lambda.outputOf(await lambda.invoke(get('absent'), { tenant }))
    assert.deepEqual(new Set(logs.map((line) => line.tenant_id)), new Set([tenant]))
  }
})

for (const workers of [1, 2]) {
  const concurrent = { AWS_LAMBDA_MAX_CONCURRENCY: '16', AWS_LAMBDA_NODEJS_WORKER_COUNT: String(workers) }

  test(`concurrent invocations on ${workers} worker thread(s) keep their own lines, metrics and transactions`, async (t) => {
    const lambda = await start(t, 'createContact', concurrent)
    const contacts = Array.from({ length: 12 }, () => person())
    // No commit is answered until all have arrived, so the invocations surely overlap.
    let commits = 0
    async function together(_, forward) {
      commits++
      await until('all commits', () => commits >= contacts.length)
      return forward()
    }
    const answers = await database.with(/Transact/, together, () =>
      Promise.all(contacts.map((contact, n) => lambda.invoke(create(contact, {}, `caller${n}`)))),
    )
    for (const [n, answer] of answers.entries()) {
      assert.deepEqual([answer.result.statusCode, JSON.parse(answer.result.body).email], [201, contacts[n].email])
      assert.equal((await storedWith(contacts[n].email)).length, 1)
      const { logs, closing, metrics } = await lambda.outputOf(answer)
      assert.deepEqual([closing.caller, metrics.length, metrics[0].Count], [`caller${n}`, 1, 1])
      for (const line of logs) {
        assert.deepEqual([line.function_request_id, line.xray_trace_id], [answer.requestId, answer.traceId])
      }
    }
  })

  test(`concurrent invocations on ${workers} worker thread(s) with one idempotency key create one contact`, async (t) => {
    const lambda = await start(t, 'createContact', concurrent)
    const [contact, headers] = [person(), { 'idempotency-key': randomUUID() }]
    const answers = await times(8, () => lambda.invoke(create(contact, headers)))
    assert.deepEqual(tally(answers.map(({ result }) => result.statusCode)), { 201: 8 })
    assert.equal(new Set(answers.map(({ result }) => result.body)).size, 1)
    assert.equal((await storedWith(contact.email)).length, 1)
  })
}
