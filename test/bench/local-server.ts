import assert from 'node:assert/strict'
import { join } from 'node:path'
import { runDev, starterProject } from '../support/starter.ts'
import { times, until } from '../support/wait.ts'
import { printTable } from './tools.ts'

const ROUNDS = 5
const REQUESTS_PER_ROUND = 10_000
const CONNECTIONS = 4

/** Of ten requests, one places an order, whose event is then consumed. One is invalid, one has no token, and seven read. */
async function send(call, number) {
  const order = { id: `order-${number}`, item: 'tea', quantity: 2 }
  const [expected, request, options] = [
    [201, 'POST /orders', { body: order }],
    [400, 'POST /orders', { body: { ...order, quantity: 0 } }],
    [401, `GET /orders/${order.id}`, { token: null }],
  ][number % 10] ?? [200, `GET /orders/first?n=${number}`]
  assert.equal((await call(request, options)).status, expected)
  if (number % 500 === 0) await call('GET /_local/console/invocations?q=tea')
}

/** The memory of `middy-aspects dev` on the starter, after each 10,000 requests, while the console is being read. */
export async function devMemory() {
  const nodeArgs = ['--expose-gc', '--require', join(import.meta.dirname, 'probes/memory-on-signal.cjs')]
  const server = await runDev(starterProject(), { args: ['--no-watch'], nodeArgs })
  const { call, child, output } = server
  const isDrained = async () =>
    (await call('GET /_local/queues')).body.every((queue) => queue.waiting + queue.running + queue.retrying === 0)
  const samples = []
  try {
    await call('POST /orders', { body: { id: 'first', item: 'tea', quantity: 1 } })
    for (let round = 1, sent = 0; round <= ROUNDS; round++) {
      await times(CONNECTIONS, async () => {
        while (sent < round * REQUESTS_PER_ROUND) await send(call, sent++)
      })
      await until('empty queues', isDrained)
      child.kill('SIGUSR2')
      const [, sample] = await until('a sample', () => [...output.stderr.matchAll(/^memory (.*)\n/gm)][round - 1])
      samples.push({ sent, ...JSON.parse(sample) })
    }
  } finally {
    await server.interrupt()
  }

  const megabytes = (bytes) => (bytes / 1e6).toFixed(1)
  printTable(
    "The local server's memory",
    ['Requests', "Server's heap, MB", 'Resident, with workers, MB'],
    samples.map(({ sent, heapUsed, rss }) => [sent, megabytes(heapUsed), megabytes(rss)]),
  )
  const [middle, last] = [samples[2], samples.at(-1)]
  // One invocation in the console's history takes several thousand bytes.
  return [
    [
      'Local server: heap growth from 30,000 to 50,000 requests, bytes per request',
      (last.heapUsed - middle.heapUsed) / (last.sent - middle.sent),
      200,
    ],
    ['Local server: resident memory at 50,000 requests ÷ at 30,000', last.rss / middle.rss, 1.1],
  ]
}
