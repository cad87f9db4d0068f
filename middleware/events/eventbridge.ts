import type { EventBridgeEvent } from 'aws-lambda'
import { traceFieldsIn } from './message-headers.ts'
import type { EventSource } from './source.ts'

type Event = EventBridgeEvent<string, unknown>

export const eventBridge: EventSource<Event, Event> = {
  name: 'eventbridge',
  matches: (event) => typeof event['detail-type'] === 'string' && typeof event.id === 'string' && 'detail' in event,
  answer: 'result',
  read: (record) => ({
    record,
    id: record.id,
    identity: record.id,
    payload: record.detail,
    ...traceFieldsIn(record.detail),
  }),
  rewrite: (record, change) => ({ ...record, detail: change(record.detail) }),
  payloadOf: (event) => event.detail,
}
