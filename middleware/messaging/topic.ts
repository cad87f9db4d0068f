import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Channel, describeChannel } from './channel.ts'
import { outboxFor } from './outbox.ts'

/** A kind of event. Publishers and subscribers import the same topic. */
export interface Topic<S extends StandardSchemaV1 = StandardSchemaV1> extends Channel {
  readonly schema: S
  /**
   * Adds an event to the running transaction. It is sent to the subscribers if the transaction commits.
   * A payload that is invalid or too large fails the handler before the commit.
   */
  publish(payload: StandardSchemaV1.InferInput<S>): void
}

/**
 * Defines a kind of event, with a schema for its payload.
 * @example export const orderPlaced = topic('order.placed', z.object({ id: z.string() }))
 */
export function topic<S extends StandardSchemaV1>(name: string, schema: S): Topic<S> {
  const description = describeChannel('topic', name, schema)
  return { name, schema, description, publish: (payload) => outboxFor(description).add(description, payload) }
}
