import {
  authorize,
  ConflictError,
  created,
  endpoint,
  outbox,
  transaction,
  transactional,
  validate,
} from 'middy-aspects'
import { orderPlaced } from './orders/events.ts'
import { keyOf, newOrder, order, store } from './orders/table.ts'

export const handler = endpoint('POST /orders', {
  name: 'placeOrder',
  summary: 'Place an order',
  statuses: [201, 409],
  table: [{ actions: ['PutItem'], keys: ['order#*'] }],
})
  .use(authorize({ roles: ['staff'] }))
  .use(validate({ body: newOrder, response: order }))
  // The order and its event are stored in one commit, and the event is sent after that commit.
  .use(transactional({ store }))
  .use(outbox(orderPlaced))
  .handler((event) => {
    const placed = { ...event.input.body, status: 'placed' as const }
    transaction().add({
      put: { ...keyOf(placed.id), ...placed },
      condition: 'attribute_not_exists(pk)',
      onFailure: () => new ConflictError('That id is taken.'),
    })
    orderPlaced.publish({ id: placed.id })
    return created(event, `/orders/${placed.id}`, placed)
  })
