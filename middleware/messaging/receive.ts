import type { SQSRecord } from 'aws-lambda'
import type { Call } from '../core/call.ts'
import type { Description, HandlerDescription, SubscriptionDescription } from '../core/description.ts'
import { fromJson, hasLongDigits } from '../events/json.ts'
import type { Message } from '../events/source.ts'
import { ATTRIBUTES } from './attributes.ts'
import type { Channel } from './channel.ts'

/** Options for the queue of a subscriber or a worker. */
export interface QueueOptions {
  /** Identifies the queue. Default: the consumer's name. When you rename a consumer, put its old name here. */
  queue?: string
  /** The most function instances that the queue may keep busy, from 2 to 1,000. Default: no limit. */
  maxConcurrency?: number
}

export function wholeNumber(option: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value
  throw new RangeError(`${option} must be a whole number from ${min} to ${max}, not ${value}.`)
}

export function checkKind(middleware: string, channel: Channel, kind: 'topic' | 'job'): void {
  if (channel?.description?.kind !== kind) throw new TypeError(`${middleware} takes what ${kind}() returns.`)
}

/** The part of a description that asks the construct for a queue. */
export function describeReceiver(name: string, receives: SubscriptionDescription): Description {
  const { queue, maxConcurrency } = receives
  if (maxConcurrency !== undefined) wholeNumber(`${name}: maxConcurrency`, maxConcurrency, 2, 1000)
  if (queue !== undefined && !/[A-Za-z0-9]/.test(queue)) throw new TypeError(`${name}: queue must be a name.`)
  return {
    name,
    provides: ['subscription'],
    // `idempotent` and `cache` make their keys from the event id and the tenant. `sanitize` must see the exact payload.
    precedes: ['reuse', 'sanitizing'],
    conflicts: {
      subscription: 'a consumer has one queue, for one topic or job. Give the other a consumer of its own.',
    },
    messaging: { receives },
    check({ route }: HandlerDescription) {
      if (route) throw new Error(`${name} belongs on a consumer(), not on the endpoint ${route}.`)
    },
  }
}

/** The SQS source rounds long integers, and unwraps a payload that looks like an SNS notification. */
function exactPayload({ record, payload, id, identity }: Message): unknown {
  const { body } = record as SQSRecord
  return identity !== id || hasLongDigits(body) ? fromJson(body) : payload
}

/**
 * Makes the event id the record's identity, restores the publisher's tenant, and returns the message.
 * A message without the library's attributes, such as one sent by hand, keeps its own id.
 */
export function receive(call: Call, middleware: string, channel: Channel): Message {
  const { delivery } = call
  if (!delivery?.message) throw new Error(`${middleware} handles one record at a time, so it needs consumer().`)
  const headers = delivery.message.headers ?? {}
  const sentTo = headers[ATTRIBUTES.channel] ?? channel.name
  if (sentTo !== channel.name) {
    throw new Error(`This message was sent to ${sentTo}, but its queue's consumer now handles ${channel.name}.`)
  }
  const tenant = headers[ATTRIBUTES.tenant]
  if (tenant !== undefined) call.tenant = JSON.parse(tenant)
  const identity = headers[ATTRIBUTES.eventId]
  if (identity === undefined || call.source !== 'sqs') return delivery.message
  call.notes.eventId = identity
  call.delivery = delivery.withMessage({ identity, payload: exactPayload(delivery.message) })
  return call.delivery.message as Message
}
