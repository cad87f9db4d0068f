/** A message on its way to a queue. */
export interface QueueMessage {
  body: string
  attributes: Record<string, string>
}

/** What topics and jobs need from a queue service. A queue is known by its name within the service. */
export interface Queues {
  /** The queues that receive a topic's or a job's messages. Undefined if this deployment does not know the name. */
  subscribersOf(channel: string): readonly string[] | undefined
  /**
   * Sends one batch, and returns an error or undefined for each message. Rejects if the whole request failed.
   * Messages may have arrived even then.
   */
  send(queue: string, batch: readonly QueueMessage[], timeoutMs: number): Promise<(Error | undefined)[]>
  /** Asks for a received record to be delivered again after this many seconds, rather than after its visibility timeout. */
  redeliverIn(seconds: number, record: unknown, timeoutMs: number): Promise<void>
}

export const MAX_BATCH_MESSAGES = 10

/** The limit for a message and for a whole batch. SQS allows more by now, but every queue and emulator accepts this. */
export const MAX_BATCH_BYTES = 262_144

/** A message's size as SQS counts it, which includes each attribute's name, type and value. */
export function messageBytes({ body, attributes }: QueueMessage): number {
  return Object.entries(attributes).reduce(
    (bytes, [name, value]) => bytes + Buffer.byteLength(`${name}String${value}`),
    Buffer.byteLength(body),
  )
}
