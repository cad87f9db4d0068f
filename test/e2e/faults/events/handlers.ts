// The functions under test. The publisher and each subscriber store a new row per event, so a repeated effect shows.
import * as z from 'zod/mini'
import * as m from '../../../../middleware/index.ts'
import { queues } from '../../../../middleware/messaging/transport.ts'

const counted = m.topic('counted', z.object({ n: z.int() }))

/** Ends the worker at the point that the request or the SQS record names. */
const crash = m.defineMiddleware({ name: 'crash' }, (call) => {
  const point = call.request?.headers['x-crash'] ?? call.event.record?.crash
  const at = (name) => () => point === name && process.exit(1)
  return { beforeCommit: at('beforeCommit'), afterCommit: at('afterCommit') }
})

/** What a handler without an outbox would do. It tries until the queue accepts the message. */
async function sendNow(n) {
  const [error] = await queues()
    .send('first', [{ body: JSON.stringify({ n }), attributes: {} }], 2000)
    .catch((cause) => [cause])
  if (error) await sendNow(n)
}

/** @param insert stores a row of `writer` for event `n` in the running transaction */
export function handlersOn(store, insert) {
  const { SUBSCRIBER = 'none', FORGETFUL, SENDS_EARLY } = process.env
  return {
    publish: m
      .endpoint('POST /events')
      .use([m.validate({ body: z.array(z.int()) }), m.transactional({ store }), m.outbox(counted), crash])
      .handler(async ({ input, headers }) => {
        for (const n of input.body) {
          await insert('publisher', n)
          counted.publish({ n })
        }
        if (headers['x-crash'] !== 'throw') return
        if (SENDS_EARLY) await sendNow(input.body[0])
        throw new Error('Rolled back.')
      }),
    subscriber: m
      .consumer({ name: SUBSCRIBER })
      .use([m.subscribe(counted), m.transactional({ store }), m.when(() => !FORGETFUL, m.idempotent({ store })), crash])
      .handler(({ input }) => insert(SUBSCRIBER, input.body.n)),
    relay: m.relay({ store }),
  }
}
