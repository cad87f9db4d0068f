import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { emptyReport } from '../../functions/contacts/files/report.ts'
import { fitted } from '../../functions/contacts/import-job/parts.ts'
import { refusal } from '../../middleware/testing/database/engine.ts'
import { documentOf, startApi } from '../support/api.ts'
import { until } from '../support/wait.ts'
import { importUnderFaults } from './faults/import-job.ts'

const api = await startApi({ checkIam: true })
const { call, database } = api
after(() => api.close())

const start = (body, { query = '', headers = {}, token = api.token } = {}) =>
  call(`POST /imports${query}`, { body, token, headers: { prefer: 'respond-async', ...headers } })
const GZIP = { 'content-encoding': 'gzip' }

/** The job's status once it has ended and its stored parts are gone. */
async function ended({ headers }, meanwhile = () => {}) {
  let job
  await until(
    'the end of the job',
    async () => {
      await meanwhile()
      job = (await call(`GET ${headers.location}`)).body
      return /succeeded|failed/.test(job.status) && (await database.items('import#')).length === 0
    },
    60_000,
  )
  return job
}

test('a job gives the report of an ordinary import, to its owner only, and logs no values', async () => {
  const file = 'First,Last,Email,Notes\nA,Quokka,a@example.com,x\nB,Quokka,quokka\nC,Quokka,a@example.com\n,,,y\n'
  const report = (await call('POST /imports?dryRun=true', { body: file })).body
  assert.deepEqual((await ended(await start(file, { query: '?dryRun=true' }))).result, report)
  assert.deepEqual((await call('GET /contacts')).body, [])

  const headers = { prefer: 'wait=5, Respond-Async', 'idempotency-key': 'once' }
  const [accepted, repeat] = await Promise.all([start(file, { headers }), start(file, { headers })])
  const { id } = accepted.body
  assert.partialDeepStrictEqual(accepted, {
    status: 202,
    headers: { location: `/jobs/${id}`, 'preference-applied': 'respond-async' },
  })
  assert.deepEqual([repeat.status, repeat.body.id], [202, id])
  const progress = { rows: 4, done: 4, created: 2, skipped: 1, rejected: 1 }
  assert.deepEqual(await ended(accepted), { id, status: 'succeeded', progress, result: report })

  const [first, ...others] = (await call('GET /contacts')).body
  assert.equal(others.length, 1)
  const history = (await call(`GET /contacts/${first.id}/history`)).body
  assert.partialDeepStrictEqual(history, [{ type: 'create', actor: 'local-admin' }])
  for (const [claims, status] of [
    [{ sub: 'someone-else' }, 404],
    [{ roles: ['viewer'] }, 403],
  ]) {
    assert.equal((await call(`GET /jobs/${id}`, { token: await api.tokenFor(claims) })).status, status)
  }
  const pendingMessages = database.calls
    .flatMap(({ body }) => JSON.parse(body).TransactItems ?? [])
    .filter(({ Put }) => Put?.Item.pk.S.startsWith('outbox#'))
  assert.ok(pendingMessages.length > 0)
  assert.doesNotMatch(JSON.stringify([api.lines, pendingMessages]), /quokka/i)
})

test('a file that cannot be read, or is past the limits, is refused at once and leaves nothing behind', async () => {
  const before = await database.items('job#')
  for (const [body, status, cause, headers] of [
    ['First,Last\nA,"B', 400, /never closed/],
    ['dn: cn=Ivy Moss', 415, /LDIF/],
    ['First\n'.padEnd(4 * 1024 * 1024 + 1), 413, /larger than 4 MB/],
    [gzipSync('First\n'.padEnd(32 * 1024 * 1024 + 1)), 413, /33554432/, GZIP],
    [JSON.stringify(Array(100_001).fill(0)), 413, /100000 rows/],
  ]) {
    const answer = await start(body, { headers })
    assert.equal(answer.status, status)
    assert.match(answer.body.detail, cause)
  }
  assert.deepEqual([await database.items('job#'), await database.items('import#')], [before, []])
})

test('a job takes a compressed file that an ordinary import refuses, also as JSON and with a key', async () => {
  const body = gzipSync('[{"firstName":"Large"}]'.padEnd(7_000_000))
  const headers = { ...GZIP, 'idempotency-key': 'large' }
  assert.equal((await call('POST /imports', { body, headers })).status, 413)
  assert.equal((await ended(await start(body, { headers }))).result.created, 1)
})

test('a job whose attempts run out fails, and its stored parts are deleted', async () => {
  const refusesContacts = ({ body }, forward) =>
    body.includes('"listing"') ? refusal('ValidationException', 'No.') : forward()
  const retryNow = () => fetch(`${api.url}/_local/queues/runImport/retry`, { method: 'POST' })
  const job = await database.with(/Transact/, refusesContacts, async () =>
    ended(await start('First\nDoomed'), retryNow),
  )
  assert.equal(job.status, 'failed')
  assert.match(job.error.detail, /send the file again/)
})

test('the OpenAPI document gives the 200 and the 202 their own bodies', () => {
  const { responses, parameters } = documentOf(api.stack).paths['/imports'].post
  const required = (status) => responses[status].content['application/json'].schema.required
  assert.deepEqual([required(202), required(200).includes('warnings')], [['id', 'status'], true])
  assert.ok(parameters.some(({ name }) => name === 'prefer'))
})

test("a job's report lists rejected rows ahead of skipped ones when it cannot list them all", () => {
  const problems = Array.from({ length: 6000 }, (_, row) => ({
    row,
    outcome: row < 5999 ? 'skipped' : 'rejected',
    reason: '',
  }))
  const listed = fitted({ ...emptyReport(), problems }).problems
  assert.deepEqual([listed.length, listed.at(-1)], [5000, problems.at(-1)])
})

test('a job creates every row once and counts truly, with a killed worker and a restarted server', async () => {
  assert.deepEqual((await importUnderFaults({ rows: 1200 })).violations, [])
})
