import { randomUUID } from 'node:crypto'
import { dynamoStore, transaction } from '../../../../middleware/index.ts'
import { handlersOn } from './handlers.ts'

export const { publish, subscriber, relay } = handlersOn(dynamoStore(), (writer, n) =>
  transaction().add({ put: { pk: `row#${n}`, sk: randomUUID(), writer, n } }),
)
