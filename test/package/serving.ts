import assert from 'node:assert/strict'
import { join } from 'node:path'
import { localToken } from '../../infra/local/token-client.ts'
import { clientOf } from '../support/api.ts'
import { launch } from '../support/project.ts'
import { until } from '../support/wait.ts'

/** Runs the project's own `middy-aspects dev`, places an order, and waits until it is shipped. */
export async function assertServesOrders(t, root, node = process.execPath) {
  const script = join(root, 'node_modules/middy-aspects/dist/infra/cli/main.js')
  const server = launch({}, { root, command: [node, script, 'dev'] })
  t.after(server.interrupt)
  const [, url] = await server.said(/The API is at ([^,]+)/)
  const call = clientOf(url, await localToken(url))
  assert.equal((await call('POST /orders', { body: { id: 'A1', item: 'tea', quantity: 2 } })).status, 201)
  await until('the shipment', async () => (await call('GET /orders/A1')).body.status === 'shipped')
  assert.equal((await call('GET /_local/console/main.js')).status, 200)
  return call
}
