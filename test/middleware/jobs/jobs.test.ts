import assert from 'node:assert/strict'
import { after, beforeEach, test } from 'node:test'
import * as z from 'zod'
import * as m from '../../../middleware/index.ts'
import { invoke, lambdaContext } from '../../../middleware/testing/index.ts'
import { fail, own, send } from '../../support/chains.ts'
import { databaseForFile, faults } from '../../support/database.ts'
import { eventFor, testQueues } from '../../support/sqs.ts'
import { never } from '../../support/wait.ts'

const database = await databaseForFile()
const { store } = database
const queues = await testQueues({ report: ['build'] })
Object.assign(process.env, queues.environment)
after(() => queues.close())
beforeEach(() => queues.reset())

const report = m.job('report', { input: z.object({ year: z.int() }), result: z.object({ text: z.string() }) })
const ann = { caller: { id: 'ann', claims: { org_id: 'acme' } }, headers: { 'x-tenant': 'blue' } }
const setTenant = own((call) => {
  call.tenant = call.request.headers['x-tenant']
})
const starter = m
  .endpoint('POST /reports')
  .use([setTenant, m.transactional({ store }), m.outbox(report), m.idempotent({ store })])
  .handler(() => report.start({ year: 2026 }))
const status = m.jobStatus({ store }).use(setTenant)

const workerOf = (handler, options = {}) =>
  m
    .consumer({ name: 'build' })
    .use([m.transactional({ store }), m.worker(report, options)])
    .handler(handler)

/** Starts a job. `deliver` resolves to whether the worker acknowledged the message. */
async function startJob() {
  const { body } = await send(starter, 'POST /reports', ann)
  const [message] = queues.take('build')
  const read = (options = ann) => send(status, `GET /jobs/${body.id}`, { route: '/jobs/{id}', ...options })
  async function deliver(worker, copy = message, context = undefined) {
    const { result } = await invoke(worker, eventFor([copy]), context)
    return result.batchItemFailures.length === 0
  }
  return { id: body.id, message, read, deliver, status: async () => (await read()).body }
}

test('a job is queued, runs as its starter with progress, and succeeds with its writes', async () => {
  const job = await startJob()
  const { id } = job
  const queued = await job.read()
  assert.deepEqual([queued.body, queued.headers['retry-after']], [{ id, status: 'queued' }, '2'])
  let during
  const worker = workerOf(async ({ input, job: running }) => {
    running.report({ done: 1 })
    await running.report({ done: 2 })
    const { caller, tenant } = m.currentCall()
    during = [await job.status(), running.attempt, caller.id, caller.claims.org_id, tenant]
    m.transaction().add({ put: { pk: `report#${id}`, sk: 'report' } })
    return { text: `Year ${input.body.year}`, internal: true }
  })
  assert.equal(await job.deliver(worker), true)
  assert.deepEqual(during, [{ id, status: 'running', progress: { done: 2 } }, 1, 'ann', 'acme', 'blue'])
  const done = await job.read()
  assert.deepEqual(done.body, { id, status: 'succeeded', progress: { done: 2 }, result: { text: 'Year 2026' } })
  assert.deepEqual([done.headers['retry-after'], (await database.items(`report#${id}`)).length], [undefined, 1])
})

test('the 202 has a Location that works behind a stage, and a retry of the request starts no second job', async () => {
  const options = { ...ann, format: 'rest-api', stage: 'prod', headers: { ...ann.headers, 'idempotency-key': 'k' } }
  const first = await send(starter, 'POST /reports', options)
  assert.deepEqual(
    [first.status, first.headers.location, first.headers['retry-after']],
    [202, `/prod/jobs/${first.body.id}`, '2'],
  )
  assert.deepEqual([(await send(starter, 'POST /reports', options)).body, queues.take('build').length], [first.body, 1])
})

test('only the owner sees a job: another caller, organization or tenant gets the 404 of an unknown id', async () => {
  const job = await startJob()
  const unknown = await send(status, `GET /jobs/${'x'.repeat(3000)}`, { ...ann, route: '/jobs/{id}' })
  for (const other of [
    { caller: { ...ann.caller, id: 'bob' } },
    { caller: { id: 'ann', claims: { org_id: 'other' } } },
    { headers: { 'x-tenant': 'green' } },
    { caller: undefined },
  ]) {
    const { status, body } = await job.read({ ...ann, ...other })
    assert.deepEqual([status, body.detail], [404, unknown.body.detail])
  }
})

test('a failing job is retried soon with its last progress, stores no writes, and ends as failed', async () => {
  const job = await startJob()
  const [seen, ended] = [[], []]
  const worker = workerOf(
    async ({ job: running }) => {
      seen.push([running.attempt, running.progress])
      await running.report(running.attempt)
      m.transaction().add({ put: { pk: `report#${job.id}`, sk: 'report' } })
      throw new Error('An internal detail.')
    },
    { attempts: 2, onEnd: (end) => ended.push(end) },
  )
  assert.deepEqual([await job.deliver(worker), (await job.status()).status], [false, 'running'])
  assert.equal(await job.deliver(worker), false)
  const error = { status: 500, title: 'Internal Server Error', detail: 'The job failed unexpectedly.' }
  assert.deepEqual(await job.status(), { id: job.id, status: 'failed', progress: 2, error })
  assert.equal(await job.deliver(worker), true)
  assert.deepEqual(seen, [
    [1, undefined],
    [2, 1],
  ])
  assert.deepEqual(ended, [{ id: job.id, status: 'failed', input: { year: 2026 } }])
  assert.deepEqual(await database.items(`report#${job.id}`), [])
  assert.deepEqual(
    queues.calls.slice(1).map(({ operation, input }) => [operation, input.QueueUrl, input.VisibilityTimeout]),
    [5, 1].map((seconds) => [
      'ChangeMessageVisibility',
      'https://sqs.us-east-1.amazonaws.com/123456789012/test',
      seconds,
    ]),
  )
})

test('a client error fails the job at once, unless it asks for a retry', async () => {
  for (const [code, expected] of [
    [422, 'failed'],
    [409, 'running'],
    [429, 'running'],
    [503, 'running'],
  ]) {
    const job = await startJob()
    await job.deliver(workerOf(() => fail(new m.HttpError(code, 'No such year.'))))
    const { status, error } = await job.status()
    assert.deepEqual([status, error?.detail], [expected, expected === 'failed' ? 'No such year.' : undefined])
  }
})

test('a job whose last attempt was killed, timed out or returned an unusable result ends as failed', async () => {
  const killed = (job) =>
    new Promise((resolve) => {
      // An invocation without a deadline that never ends leaves the same state as a kill.
      job.deliver(
        workerOf(() => never(resolve()), { attempts: 1 }),
        job.message,
        {},
      )
    })
  const attempt = (handler, context) => (job) =>
    job.deliver(workerOf(handler, { attempts: 1 }), job.message, context?.())
  const endings = [
    killed,
    attempt(never, () => lambdaContext({ timeoutMs: 1000 })),
    attempt(() => ({ text: 7 })),
    attempt(() => ({ text: Array.from({ length: 25_000 }, () => crypto.randomUUID()).join() })),
  ]
  for (const end of endings) {
    const job = await startJob()
    await end(job)
    const ended = []
    const next = workerOf(() => assert.fail('No attempt is left.'), {
      attempts: 1,
      onEnd: ({ status }) => ended.push(status),
    })
    assert.deepEqual([await job.deliver(next), (await job.status()).status, ended], [true, 'failed', ['failed']])
  }
})

test('a job that no worker could run is failed after a day, and then no worker starts it', async (t) => {
  const job = await startJob()
  const now = Date.now()
  const clock = t.mock.method(Date, 'now', () => now + 25 * 3_600_000)
  const { error } = await job.status()
  assert.match(error.detail, /did not finish within a day/)
  assert.deepEqual([await job.deliver(workerOf(() => ({ text: '' }))), (await job.status()).error], [true, error])
  clock.mock.mockImplementation(() => now + 8 * 86_400_000)
  assert.equal((await job.read()).status, 404)
})

test('a second copy of the message does not run the job, during the first or after it', async () => {
  const job = await startJob()
  const copy = { ...job.message, id: 'copy' }
  let runs = 0
  const worker = workerOf(async () => ({ text: `${++runs} ${runs === 1 && (await job.deliver(worker, copy))}` }))
  const acknowledged = [await job.deliver(worker), await job.deliver(worker), await job.deliver(worker, copy)]
  assert.deepEqual([acknowledged, runs, (await job.status()).result], [[true, true, true], 1, { text: '1 true' }])
})

test('a message that was redriven with a new id takes over a job between its attempts', async (t) => {
  const job = await startJob()
  const worker = workerOf(({ job: { attempt } }) => (attempt === 1 ? fail(new Error('Bug.')) : { text: 'redriven' }))
  await job.deliver(worker)
  const now = Date.now()
  t.mock.method(Date, 'now', () => now + 11_000)
  await job.deliver(worker, { ...job.message, id: 'redriven' })
  assert.deepEqual((await job.status()).result, { text: 'redriven' })
})

test('when one message is delivered twice at once, only one attempt commits', async () => {
  const job = await startJob()
  const worker = workerOf(async ({ job: { attempt } }) => {
    m.transaction().add({ put: { pk: `report#${job.id}`, sk: String(attempt) } })
    if (attempt === 1) await job.deliver(worker)
    return { text: String(attempt) }
  })
  await job.deliver(worker)
  const written = (await database.items(`report#${job.id}`)).map(({ sk }) => sk)
  assert.deepEqual([written, (await job.status()).result], [['2'], { text: '2' }])
})

test('a last attempt whose commit was stored but never confirmed has succeeded', async () => {
  const job = await startJob()
  await database.with(/Transact/, faults.dropReply, () => job.deliver(workerOf(() => ({ text: 'a' }), { attempts: 1 })))
  assert.equal((await job.status()).status, 'succeeded')
})

test('onEnd also runs when the failure was recorded between the read and the write of the last delivery', async () => {
  const job = await startJob()
  await new Promise((resolve) =>
    job.deliver(
      workerOf(() => never(resolve()), { attempts: 1 }),
      job.message,
      {},
    ),
  )
  const ended = []
  const worker = workerOf(never, { attempts: 1, onEnd: ({ status }) => ended.push(status) })
  const overtaken = (_, forward) => job.deliver(workerOf(never, { attempts: 1 })).then(() => forward())
  const acknowledged = await database.with(/PutItem/, overtaken, () => job.deliver(worker), 1)
  assert.deepEqual([acknowledged, ended], [true, ['failed']])
})

test('after a success onEnd gets a message of its own, and is retried until it works', async () => {
  const job = await startJob()
  const ended = []
  const onEnd = ({ status }) => ended.push(status) === 1 && fail(new Error('Not yet.'))
  const worker = workerOf(() => ({ text: '' }), { onEnd })
  await job.deliver(worker)
  const [followUp] = queues.take('build')
  assert.deepEqual([await job.deliver(worker, followUp), await job.deliver(worker, followUp)], [false, true])
  assert.deepEqual([ended, queues.take('build')], [['succeeded', 'succeeded'], []])
})

test('progress that cannot be stored does not fail the job, and oversized progress is refused', async () => {
  const job = await startJob()
  const worker = workerOf(async ({ job: running }) => {
    await database.with(/PutItem/, faults.serverError, () => running.report(1))
    assert.throws(() => running.report('x'.repeat(20_000)), /up to 16384 bytes/)
    return { text: '' }
  })
  assert.equal(await job.deliver(worker), true)
})

test('a job or a worker that cannot work is refused when the module loads', () => {
  assert.throws(() => m.consumer().use(m.worker(report)), /transactional\(\{ store \}\)\) above \.use\(worker/)
  assert.throws(() => m.worker(m.topic('report', z.null())), /takes what job\(\) returns/)
  assert.throws(() => m.job('report', z.null()), /Standard Schema/)
  assert.throws(() => m.job('report', { input: z.null(), keepSeconds: 60 }), /keepSeconds must be/)
  assert.throws(() => m.job('report', { input: z.null(), statusPath: 'jobs/' }), /statusPath looks like/)
})

test('a failed job is counted once, and the message that runs onEnd does not count as a published event', async () => {
  const metricsOf = async (handler) => {
    const { message } = await startJob()
    const worker = workerOf(handler, { attempts: 1, onEnd() {} })
    const deliveries = [await invoke(worker, eventFor([message])), await invoke(worker, eventFor([message]))]
    queues.reset()
    return deliveries.flatMap(({ metrics: [record] }) => [record.JobsFailed ?? 0, record.EventsPublished ?? 0])
  }
  assert.deepEqual(await metricsOf(() => fail(new Error('bug'))), [1, 0, 0, 0])
  assert.deepEqual(await metricsOf(() => ({ text: 'done' })), [0, 0, 0, 0])
  assert.equal((await send(starter, 'POST /reports', ann)).metrics[0].EventsPublished, 1)
})
