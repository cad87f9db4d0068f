import { consumer, idempotent, NotFoundError, subscribe, transaction, transactional } from 'middy-aspects'
import { orderPlaced } from './orders/events.ts'
import { keyOf, store } from './orders/table.ts'

export const handler = consumer({
  name: 'shipOrder',
  table: [{ actions: ['UpdateItem'], keys: ['order#*'] }],
})
  .use(subscribe(orderPlaced))
  // The write and the event's idempotency record share one commit, so a second delivery changes nothing.
  .use(transactional({ store }))
  .use(idempotent({ store }))
  .handler(({ input }) => {
    transaction().add({
      update: keyOf(input.body.id),
      expression: 'SET #status = :shipped',
      condition: 'attribute_exists(pk)',
      names: { '#status': 'status' },
      values: { ':shipped': 'shipped' },
      onFailure: () => new NotFoundError('There is no such order.'),
    })
  })
