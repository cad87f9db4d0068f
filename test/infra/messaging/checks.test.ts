import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as z from 'zod'
import { checkMessaging } from '../../../infra/cdk/messaging/checks.ts'
import { participantOf, queueNameOf } from '../../../infra/cdk/messaging/topology.ts'
import * as m from '../../../middleware/index.ts'

const store = m.dynamoStore()
const placed = m.topic('order.placed', z.object({ id: z.string() }))
const report = m.job('report', { input: z.object({}) })

const sender = (channel, own = store) => m.endpoint('POST /x').use([m.transactional({ store: own }), m.outbox(channel)])
const subscriber = (name, topic, options) => m.consumer({ name }).use(m.subscribe(topic, options))
const workerNamed = (name) => m.consumer({ name }).use([m.transactional({ store }), m.worker(report, { onEnd() {} })])
const relay = m.relay({ store })

const check = (handlers) =>
  checkMessaging(
    Object.entries(handlers).map(([name, { description }]) => participantOf({ source: `${name}.ts`, description })),
  )

test('an outbox without a relay on its database stops the synth, and the error shows the file to add', () => {
  assert.throws(
    () => check({ place: sender(placed) }),
    /place\.ts has an outbox, but no relay.*handler = relay\(\{ store \}\)/,
  )
  const [orders, archive] = ['orders', 'archive'].map((tableName) => m.dynamoStore({ tableName }))
  assert.throws(
    () => check({ place: sender(placed, orders), relay: m.relay({ store: archive }) }),
    /no relay reads its database/,
  )
})

test('two different topics with one name stop the synth, and two copies of one topic do not', () => {
  const withSecond = (topic) => check({ place: sender(placed), ship: subscriber('ship', topic), relay })
  assert.deepEqual(withSecond(m.topic('order.placed', z.object({ id: z.string() }))), [])
  assert.throws(
    () => withSecond(m.topic('order.placed', z.object({ id: z.int() }))),
    /named order\.placed, in place\.ts and ship\.ts\. Rename/,
  )
  assert.throws(() => check({ a: sender(report), b: sender(m.topic('report', z.object({}))), relay }), /named report/)
})

test('a topic without a subscriber or a publisher, and a job without a status endpoint, are warnings', () => {
  assert.match(check({ place: sender(placed), relay }).join(), /^The topic order\.placed has no subscriber/)
  assert.match(check({ ship: subscriber('ship', placed) }).join(), /^No handler has the topic order\.placed/)
  const jobs = { start: sender(report), build: workerNamed('build'), relay }
  assert.match(check(jobs).join(), /^The job report has no status endpoint at GET \/jobs\/\{id\}/)
  assert.match(check({ ...jobs, status: m.jobStatus({ store, path: '/tasks' }) }).join(), /no status endpoint/)
  assert.deepEqual(check({ ...jobs, status: m.jobStatus({ store }) }), [])
})

test('a job needs exactly one worker, and a queue exactly one consumer', () => {
  assert.throws(() => check({ start: sender(report), relay }), /exactly one consumer with worker\(\), but it has none/)
  assert.throws(() => check({ a: workerNamed('a'), b: workerNamed('b'), relay }), /it is in a\.ts and b\.ts/)
  const twice = { a: subscriber('ship', placed), b: subscriber('mail', placed, { queue: 'ship' }) }
  assert.throws(() => check(twice), /a\.ts and b\.ts both have the queue Ship/)
})

test('long consumer names give different queue names that SQS accepts', () => {
  const names = ['a', 'b'].map((end) =>
    queueNameOf(participantOf(subscriber(`${'long name/'.repeat(9)}${end}`, placed))),
  )
  assert.notEqual(names[0], names[1])
  for (const name of names) assert.match(name, /^\w{44}$/)
})
