import { randomUUID } from 'node:crypto'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Context } from 'aws-lambda'
import type { ConsumerDescription, SubscriptionDescription } from '../core/description.ts'
import { fromJson } from '../events/json.ts'
import type { Job } from '../jobs/job.ts'
import { ATTRIBUTES } from '../messaging/attributes.ts'
import type { Topic } from '../messaging/topic.ts'
import { useQueues } from '../messaging/transport.ts'
import type { QueueMessage } from '../stores/queues.ts'
import { lambdaContext } from './context.ts'
import { type Invoked, invoke } from './invoke.ts'
import { sqsEvent } from './record-events.ts'

type Subscriber = ((event: never, context: Context) => unknown) & { description: ConsumerDescription }

export interface LocalEventsOptions {
  /** The handlers with `subscribe` or `worker` that `deliver` runs. */
  subscribers?: readonly Subscriber[]
}

export interface LocalEvents {
  /** The payload of each event that was committed and sent, or the input of each job that was started, as JSON data. */
  published<S extends StandardSchemaV1>(channel: Topic<S> | Job<S>): StandardSchemaV1.InferInput<S>[]
  /**
   * Runs the subscribers, one message at a time, until their queues are empty. A failed message is retried at once,
   * until it becomes a dead letter. Returns the invocations in order.
   */
  deliver(): Promise<Invoked[]>
  /** The messages whose attempts have run out. */
  deadLetters(): { subscriber: string; payload: unknown }[]
}

interface Receiver {
  handler: Subscriber
  subscription: SubscriptionDescription
}

interface Waiting extends QueueMessage, Receiver {
  id: string
  receiveCount: number
}

/** A queue that every message goes to, so that a topic without a subscriber is recorded too. */
const RECORDER = 'recorder'

/** Subscribers that publish to each other without end would otherwise hang the test. */
const MAX_DELIVERIES = 100_000

function receiverOf(handler: Subscriber): Receiver {
  const subscription = handler?.description?.middlewares.find(({ messaging }) => messaging?.receives)?.messaging
    ?.receives
  if (!subscription) throw new TypeError('localEvents: each subscriber is a consumer with subscribe() or worker().')
  return { handler, subscription }
}

function eventOf({ id, body, attributes, receiveCount }: Waiting): object {
  const record = sqsEvent([body], [id]).Records[0] as { attributes: object }
  const typed = Object.entries(attributes).map(([name, stringValue]) => [name, { dataType: 'String', stringValue }])
  const system = { ...record.attributes, ApproximateReceiveCount: String(receiveCount) }
  return { Records: [{ ...record, attributes: system, messageAttributes: Object.fromEntries(typed) }] }
}

/**
 * Queues in this process, in place of SQS. They replace those of an earlier call.
 * @example const events = localEvents({ subscribers: [shipOrder] })
 */
export function localEvents({ subscribers = [] }: LocalEventsOptions = {}): LocalEvents {
  const receivers = new Map(subscribers.map((handler, index) => [`subscriber-${index}`, receiverOf(handler)]))
  /** By job id or event id, so that a repeat counts once. */
  const sent = new Map<string | undefined, QueueMessage>()
  const waiting: Waiting[] = []
  const dead: Waiting[] = []

  useQueues({
    subscribersOf: (channel) => [
      RECORDER,
      ...[...receivers].filter(([, { subscription }]) => subscription.channel.name === channel).map(([queue]) => queue),
    ],
    async send(queue, batch) {
      const receiver = receivers.get(queue)
      for (const { body, attributes } of batch) {
        if (receiver) waiting.push({ ...receiver, body, attributes, id: randomUUID(), receiveCount: 0 })
        else sent.set(attributes[ATTRIBUTES.jobId] ?? attributes[ATTRIBUTES.eventId], { body, attributes })
      }
      return batch.map(() => undefined)
    },
    async redeliverIn() {
      // Nothing waits here.
    },
  })

  async function deliver(): Promise<Invoked[]> {
    const invocations: Invoked[] = []
    for (let message = waiting.shift(); message; message = waiting.shift()) {
      if (invocations.length === MAX_DELIVERIES) throw new Error('The subscribers keep publishing to each other.')
      const { handler, subscription } = message
      const timeoutMs = (handler.description.timeoutSeconds ?? 10) * 1000
      message.receiveCount++
      const invoked = await invoke(handler, eventOf(message), lambdaContext({ timeoutMs }))
      invocations.push(invoked)
      if (Object(invoked.result).batchItemFailures?.length === 0) continue
      const nextQueue = message.receiveCount < subscription.maxReceiveCount ? waiting : dead
      nextQueue.push(message)
    }
    return invocations
  }

  return {
    deliver,
    published: ({ name }) =>
      [...sent.values()]
        .filter(({ attributes }) => attributes[ATTRIBUTES.channel] === name)
        .map(({ body }) => fromJson(body)),
    deadLetters: () =>
      dead.map(({ handler, body }) => ({ subscriber: handler.description.name ?? '', payload: fromJson(body) })),
  }
}
