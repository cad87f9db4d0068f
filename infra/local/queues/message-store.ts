import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

export interface MessageAttribute {
  DataType: string
  StringValue?: string
  /** Base64. */
  BinaryValue?: string
}

/** A message in a queue. Times are in milliseconds since the epoch. */
export interface Message {
  id: string
  /** After a redrive, the id that it was first sent with. */
  originalId?: string
  queue: string
  /** Orders the messages of all queues. */
  sequence: number
  body: string
  attributes: Record<string, MessageAttribute>
  traceHeader?: string
  groupId?: string
  deduplicationId?: string
  sentAt: number
  /** It cannot be received before this time. */
  visibleAt: number
  firstReceivedAt?: number
  /** Receives from its present queue. */
  receives: number
  /** For a dead letter, the queue that it came from and how often it was received there. */
  source?: { queue: string; receives: number }
  /** The deadline of an invocation that got this message and never answered. Its locks may be held until then. */
  unansweredUntil?: number
}

/**
 * Keeps each message in a JSON file of its own. A file is replaced by a rename, so a killed server leaves each message
 * whole and in exactly one queue.
 */
export class MessageStore {
  readonly #folder: string

  constructor(folder: string) {
    this.#folder = folder
    mkdirSync(folder, { recursive: true })
  }

  /** All messages, oldest first. A file that cannot be read is reported to `onDamaged` and left where it is. */
  load(onDamaged: (file: string) => void): Message[] {
    const files = readdirSync(this.#folder).filter((name) => name.endsWith('.json'))
    const messages = files.flatMap((name) => {
      try {
        const message: Message = JSON.parse(readFileSync(join(this.#folder, name), 'utf8'))
        if (`${message.id}.json` === name) return message
      } catch {
        // Reported below.
      }
      onDamaged(join(this.#folder, name))
      return []
    })
    return messages.sort((a, b) => a.sequence - b.sequence)
  }

  save(message: Message): void {
    const file = join(this.#folder, `${message.id}.json`)
    writeFileSync(`${file}.tmp`, JSON.stringify(message))
    renameSync(`${file}.tmp`, file)
  }

  delete({ id }: Message): void {
    rmSync(join(this.#folder, `${id}.json`), { force: true })
  }
}
