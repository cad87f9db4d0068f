import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as z from 'zod'
import * as m from '../../../middleware/index.ts'
import { localEvents, localTable } from '../../../middleware/testing/index.ts'
import { fail, send } from '../../support/chains.ts'

const table = await localTable()
const store = m.dynamoStore()
const [placed, shipped] = ['placed', 'shipped'].map((name) => m.topic(name, z.string()))
const report = m.job('report', { input: z.int() })

const place = m
  .endpoint('POST /orders')
  .use([m.transactional({ store }), m.outbox(placed, report)])
  .handler(() => {
    placed.publish('good')
    placed.publish('poison')
    return report.start(7)
  })
const ship = m
  .consumer({ name: 'ship' })
  .use([m.subscribe(placed, { attempts: 3 }), m.transactional({ store }), m.outbox(shipped), m.idempotent({ store })])
  .handler(({ input }) => (input.body === 'poison' ? fail(new Error('Poison.')) : shipped.publish(input.body)))

test('localEvents records what was published and runs the subscribers, under their declared table access', async () => {
  const ended = []
  const build = m
    .consumer({ name: 'build' })
    .use([m.transactional({ store }), m.worker(report, { onEnd: ({ status }) => ended.push(status) })])
    .handler(({ input }) => input.body * 2)
  const events = localEvents({ subscribers: [ship, build] })
  const { headers } = await send(place, 'POST /orders', { caller: { id: 'ann' } })
  assert.deepEqual([events.published(placed), events.published(shipped)], [['good', 'poison'], []])

  assert.equal((await events.deliver()).length, 6)
  assert.deepEqual([events.published(shipped), events.published(report), ended], [['good'], [7], ['succeeded']])
  assert.deepEqual(events.deadLetters(), [{ subscriber: 'ship', payload: 'poison' }])
  const { body } = await send(m.jobStatus({ store }), `GET ${headers.location}`, {
    route: '/jobs/{id}',
    caller: { id: 'ann' },
  })
  assert.equal(body.result, 14)
  assert.deepEqual(
    (await table.items()).filter(({ pk }) => pk.startsWith('outbox#')),
    [],
  )
  assert.deepEqual(localEvents().published(placed), [])
})

test('localEvents refuses a handler that subscribes to nothing', () => {
  assert.throws(() => localEvents({ subscribers: [place] }), /a consumer with subscribe\(\) or worker\(\)/)
})
