import assert from 'node:assert/strict'
import { after, beforeEach, describe, test } from 'node:test'
import * as z from 'zod'
import { OFFLINE_ENVIRONMENT } from '../../../../infra/local/offline.ts'
import * as m from '../../../../middleware/index.ts'
import { tablePolicy } from '../../../../middleware/stores/dynamodb/policy.ts'
import { invoke } from '../../../../middleware/testing/index.ts'
import { onPostgres } from '../../../e2e/faults/events/postgres.ts'
import { testQuickRuns } from '../../../e2e/faults/events/quick-runs.ts'
import { fail, send } from '../../../support/chains.ts'
import { eventFor, sqsError, testQueues } from '../../../support/sqs.ts'
import { databasesForFile, INSERT, poster } from './invoices.ts'

const queues = await testQueues({ billed: ['mail'], report: ['build'] })
Object.assign(process.env, OFFLINE_ENVIRONMENT, queues.environment)
after(() => queues.close())
beforeEach(() => queues.reset())

const billed = m.topic('billed', z.string())
const report = m.job('report', { input: z.string() })

for (const { name, open, stored, proxy: newProxy } of await databasesForFile()) {
  describe(`topics and jobs on ${name}`, () => {
    const { store } = open()

    test('no handler needs a DynamoDB table', () => {
      const handlers = [
        m.endpoint('POST /x').use([m.transactional({ store }), m.outbox(billed, report)]),
        m.consumer().use([m.transactional({ store }), m.worker(report, { onEnd() {} })]),
        m.relay({ store }),
        m.jobStatus({ store }),
      ]
      assert.deepEqual(
        handlers.flatMap(({ description }) => tablePolicy(description, 'arn')),
        [],
      )
    })

    test('publishing adds the send and the delete, and on MySQL an insert unless idempotent has one', async (t) => {
      const proxy = await newProxy(t)
      const own = open({ at: proxy.at, size: 2 })
      async function roundTrips(events, key) {
        queues.reset()
        proxy.packets = []
        const publish = () => own.run(INSERT, ['counted']).then(() => events.forEach(billed.publish))
        const middlewares = [m.outbox(billed), m.idempotent({ store: own.store })]
        assert.equal((await poster(own.store, publish, middlewares)(key)).status, 204)
        // The store looks for expired rows now and then, whether or not anything is published.
        return proxy.packets.filter((text) => !text.includes('ORDER BY expires_at')).length + queues.calls.length
      }
      await roundTrips(['opens the connections'])
      const withoutKey = (await roundTrips(['a', 'b'])) - (await roundTrips([]))
      const withKey = (await roundTrips(['a', 'b'], 'key-1')) - (await roundTrips([], 'key-2'))
      assert.deepEqual([withoutKey, withKey], [name === 'PostgreSQL' ? 2 : 3, 2])
    })

    test('the relay sends what the publisher could not, whatever its size and characters', async () => {
      const payloads = ['"'.repeat(124_999), '\0\ud800\uffff😀\\']
      queues.fault = () => sqsError('AccessDenied', 403)
      await poster(store, () => payloads.forEach(billed.publish), [m.outbox(billed)])()
      await poster(store, () => billed.publish('rolled back') ?? fail(new Error('Bug.')), [m.outbox(billed)])()
      queues.fault = undefined
      const runRelay = async () => (await invoke(m.relay({ store }), {})).result
      assert.deepEqual([(await runRelay()).sent, (await runRelay()).sent], [2, 0])
      assert.deepEqual(
        queues
          .take('mail')
          .map(({ body }) => JSON.parse(body))
          .sort(),
        payloads.toSorted(),
      )
    })

    for (const [outcome, attempts] of [
      ['succeeded', 2],
      ['failed', 1],
    ]) {
      test(`a job shows its progress while its transaction is open, and has ${outcome} with its writes`, async () => {
        const { body } = await poster(store, () => report.start(outcome), [m.outbox(report)])()
        const read = async () =>
          (await send(m.jobStatus({ store }), `GET /jobs/${body.id}`, { route: '/jobs/{id}' })).body
        const [seen, ended] = [[], []]
        const own = open({ size: 2 })
        const worker = m
          .consumer({ name: 'build' })
          .use([
            m.transactional({ store: own.store }),
            m.worker(report, { attempts, onEnd: ({ status }) => ended.push(status) }),
          ])
          .handler(async ({ job }) => {
            await own.run(INSERT, [job.id])
            await job.report(job.attempt)
            seen.push((await read()).progress)
            return job.attempt === 1 ? fail(new Error('Bug.')) : 'x'.repeat(5000)
          })
        const [message] = queues.take('build')
        for (let delivery = 0; delivery < 3; delivery++) await invoke(worker, eventFor([message]))
        const { status, result } = await read()
        const expected = outcome === 'succeeded' ? [[1, 2], 1, 5000] : [[1], 0, undefined]
        assert.deepEqual(
          [status, ended[0], seen, await stored(body.id), result?.length],
          [outcome, outcome, ...expected],
        )
      })
    }
  })
}

describe('events on PostgreSQL under faults', () => testQuickRuns(onPostgres))
