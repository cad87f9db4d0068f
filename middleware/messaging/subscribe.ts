import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Awaitable, andThen } from '../core/awaitable.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import { decodePayload } from './payload.ts'
import { checkKind, describeReceiver, type QueueOptions, receive, wholeNumber } from './receive.ts'
import type { Topic } from './topic.ts'

export interface SubscribeOptions extends QueueOptions {
  /** How often an event is delivered before it moves to the dead-letter queue. Default 5. */
  attempts?: number
  /** The most events in one invocation, from 1 to 10. Default 10. */
  batchSize?: number
}

/** SQS keeps a message for 14 days at most, including its time in the dead-letter queue. A redrive starts that period again. */
const REDELIVERS_FOR_SECONDS = 30 * 86_400

/**
 * Makes a consumer a subscriber of a topic, with a queue of its own. `input.body` is the validated payload, and an
 * `idempotent` further in recognizes a repeated event by its id.
 * @example consumer({ name: 'shipOrder' }).use(subscribe(orderPlaced)).use([transactional({ store }), idempotent({ store })])
 */
export function subscribe<S extends StandardSchemaV1>(
  topic: Topic<S>,
  { attempts = 5, batchSize = 10, queue, maxConcurrency }: SubscribeOptions = {},
): Middleware<{ input: { body: StandardSchemaV1.InferOutput<S> } }> {
  checkKind('subscribe', topic, 'topic')
  const description = describeReceiver('subscribe', {
    channel: topic.description,
    queue,
    maxConcurrency,
    maxReceiveCount: wholeNumber('subscribe: attempts', attempts, 1, 1000),
    batchSize: wholeNumber('subscribe: batchSize', batchSize, 1, 10),
  })
  return defineMiddleware({ ...description, redeliversForSeconds: REDELIVERS_FOR_SECONDS }, (call) => {
    receive(call, 'subscribe', topic)
    const readInput = (): Awaitable<{ input: { body: unknown } }> =>
      andThen(decodePayload(topic.description, call.delivery?.payload), (body) => ({ input: { body } }))
    return andThen(readInput(), (add) => ({
      add,
      inputChanged: () => andThen(readInput(), (fields) => Object.assign(call.event as object, fields)),
    }))
  })
}
