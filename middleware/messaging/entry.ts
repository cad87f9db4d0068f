import { randomInt, randomUUID } from 'node:crypto'
import type { QueueMessage } from '../stores/queues.ts'
import type { RecordFields } from '../stores/records.ts'
import type { Key } from '../stores/store.ts'
import { ATTRIBUTES } from './attributes.ts'

/** A committed message that has not reached all of its queues yet. It has no TTL. */
export interface PendingEntry extends QueueMessage {
  key: Key
  /** The name of its topic or job. */
  channel: string
  /** In epoch milliseconds. */
  createdAt: number
  /** The queues that have accepted it. */
  sentTo: readonly string[]
}

/** Entries are spread over several partition keys, because DynamoDB limits the writes to each. Never lower the number. */
export const PARTITIONS: readonly string[] = /* @__PURE__ */ Array.from({ length: 8 }, (_, index) => `outbox#${index}`)

export const OUTBOX_KEYS: readonly string[] = ['outbox#*']

/** The attributes that identify a new event. */
export function identify(channel: string): Record<string, string> {
  return { [ATTRIBUTES.eventId]: randomUUID(), [ATTRIBUTES.channel]: channel }
}

/** The sort key starts with the time, so that the relay reads the oldest entries first. */
export function newEntry(channel: string, { body, attributes }: QueueMessage): PendingEntry {
  const createdAt = Date.now()
  const pk = PARTITIONS[randomInt(PARTITIONS.length)] as string
  const sk = `${new Date(createdAt).toISOString()}#${attributes[ATTRIBUTES.eventId]}`
  return { key: { pk, sk }, channel, createdAt, body, attributes, sentTo: [] }
}

export function toRecord({ channel, createdAt, attributes, sentTo, body }: PendingEntry): RecordFields {
  return { entry: { channel, createdAt, attributes, sentTo }, payload: body }
}

/** Undefined if the record is not an entry, as when someone else's item has one of the outbox's partition keys. */
export function fromRecord({ pk, sk, entry, payload: body }: Key & RecordFields): PendingEntry | undefined {
  const { channel, createdAt, attributes, sentTo } = Object(entry)
  const texts = [channel, body, ...Object.values(attributes ?? [null])]
  const isEntry = texts.every((text) => typeof text === 'string') && Number.isFinite(createdAt) && Array.isArray(sentTo)
  return isEntry ? { key: { pk, sk }, channel, createdAt, attributes, sentTo, body: body as string } : undefined
}
