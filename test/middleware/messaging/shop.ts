// What the tests of topics share: a table, an SQS endpoint, and handlers that use both.
import { after, beforeEach } from 'node:test'
import * as z from 'zod'
import { endpoint, outbox, relay, topic, transactional } from '../../../middleware/index.ts'
import { eventBridgeEvent, invoke } from '../../../middleware/testing/index.ts'
import { send } from '../../support/chains.ts'
import { databaseForFile } from '../../support/database.ts'
import { testQueues } from '../../support/sqs.ts'

export const database = await databaseForFile()
export const { store } = database
export const queues = await testQueues({ placed: ['ship'], paid: ['book', 'mail'], unheard: [] })
Object.assign(process.env, queues.environment)
after(() => queues.close())

export const pending = () => database.items('outbox#')

beforeEach(async () => {
  queues.reset()
  database.fault = undefined
  for (const { pk, sk } of await pending()) await store.write({ delete: { pk, sk } })
})

export const placed = topic('placed', z.object({ id: z.string() }))
export const paid = topic('paid', z.object({ id: z.string() }))

export const publisher = (channel, handler, outer = []) =>
  endpoint('POST /orders')
    .use([...outer, transactional({ store }), outbox(channel)])
    .handler(handler)

export const post = (handler, options = undefined, context = undefined) =>
  send(handler, 'POST /orders', options, context)

/** Publishes the payloads in one request. */
export const publish = (channel, ...payloads) => post(publisher(channel, () => payloads.forEach(channel.publish)))

export const runRelay = (context = undefined) =>
  invoke(relay({ store }), eventBridgeEvent('Scheduled Event', {}), context)

export const idsIn = (queue) =>
  queues
    .take(queue)
    .map(({ body }) => JSON.parse(body).id)
    .sort()

export const errorsOf = ({ logs }) => logs.flatMap(({ error }) => error?.message ?? []).join('\n')
