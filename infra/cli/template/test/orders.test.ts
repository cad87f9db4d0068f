import assert from 'node:assert/strict'
import { beforeEach, test } from 'node:test'
import { httpEvent, invoke, localEvents, localTable } from 'middy-aspects/testing'
import { handler as getOrder } from '../functions/get-order.ts'
import { orderPlaced } from '../functions/orders/events.ts'
import { handler as placeOrder } from '../functions/place-order.ts'
import { handler as shipOrder } from '../functions/ship-order.ts'

beforeEach(() => localTable())

const caller = { id: 'ann', roles: ['staff'] }
const tea = { id: 'A1', item: 'tea', quantity: 2 }
const place = (body: object) => invoke(placeOrder, httpEvent('POST /orders', { body, caller }))
const get = (id: string) => invoke(getOrder, httpEvent(`GET /orders/${id}`, { route: '/orders/{id}', caller }))

test('an order is validated and placed once, and only a stored order is announced', async () => {
  const events = localEvents()
  assert.equal((await place({ ...tea, quantity: 0 })).status, 400)
  assert.equal((await place(tea)).status, 201)
  assert.equal((await place(tea)).status, 409)
  assert.deepEqual(events.published(orderPlaced), [{ id: 'A1' }])
})

test('an order is shipped when its event is delivered', async () => {
  const events = localEvents({ subscribers: [shipOrder] })
  await place(tea)
  assert.deepEqual((await get('A1')).body, { ...tea, status: 'placed' })
  await events.deliver()
  assert.deepEqual((await get('A1')).body, { ...tea, status: 'shipped' })
})
