import { hash, randomUUID } from 'node:crypto'
import { EventEmitter } from 'node:events'
import { Lru } from '../../../middleware/stores/lru.ts'
import type { QueueSpec } from '../cloud/queues.ts'
import type { Message, MessageStore } from './message-store.ts'
import { checkMessage, type NewMessage, SqsError } from './rules.ts'

const DEDUPLICATION_MS = 5 * 60_000

export type MessageState = 'waiting' | 'running' | 'retrying' | 'delayed'

interface BrokerEvents {
  /** A message may have become available. */
  available: []
  sent: [message: Message, sender: string | undefined]
  deadLetter: [Message]
}

/** The state of all local queues. Each change is stored before the method that makes it returns. */
export class Broker extends EventEmitter<BrokerEvents> {
  readonly #store: MessageStore
  /** By queue name and then by id, oldest first. Messages of a queue that the app no longer has are kept. */
  readonly #messages = new Map<string, Map<string, Message>>()
  readonly #recentlySent = new Lru<Pick<Message, 'id' | 'sequence' | 'sentAt'>>(20_000)
  #specs = new Map<string, QueueSpec>()
  #sequence = 0
  /** Messages that a running invocation has. They stay invisible however long it takes, as at a breakpoint. */
  readonly inFlight: Set<Message> = new Set()

  constructor(store: MessageStore, stored: readonly Message[]) {
    super()
    this.#store = store
    for (const message of stored) {
      this.#queue(message.queue).set(message.id, message)
      this.#sequence = Math.max(this.#sequence, message.sequence)
    }
  }

  /** Sets the app's queues, and returns the names of the other queues in which messages wait. */
  configure(specs: readonly QueueSpec[]): string[] {
    this.#specs = new Map(specs.map((spec) => [spec.name, spec]))
    for (const spec of specs) for (const message of this.messages(spec.name)) this.#remember(spec, message)
    return [...this.#messages].filter(([name, { size }]) => size > 0 && !this.#specs.has(name)).map(([name]) => name)
  }

  spec(queue: string): QueueSpec {
    const spec = this.#specs.get(queue)
    if (!spec) throw new SqsError('QueueDoesNotExist', `The app has no queue ${queue}.`)
    return spec
  }

  messages(queue: string): Message[] {
    return [...this.#queue(queue).values()]
  }

  stateOf(message: Message): MessageState {
    if (this.inFlight.has(message)) return 'running'
    if (message.visibleAt <= Date.now()) return 'waiting'
    return message.receives > 0 ? 'retrying' : 'delayed'
  }

  counts(queue: string): Record<MessageState, number> {
    const counts = { waiting: 0, running: 0, retrying: 0, delayed: 0 }
    for (const message of this.#queue(queue).values()) counts[this.stateOf(message)]++
    return counts
  }

  find(queue: string, id: string): Message | undefined {
    return this.#queue(queue).get(id)
  }

  /** Finds a message in any queue by the id that it was sent with or, after a redrive, by its new id. */
  findAnywhere(id: string): Message | undefined {
    const queues = [...this.#messages.values()]
    for (const queue of queues) if (queue.has(id)) return queue.get(id)
    return queues.flatMap((queue) => [...queue.values()]).find(({ originalId }) => originalId === id)
  }

  #queue(name: string): Map<string, Message> {
    const messages = this.#messages.get(name) ?? new Map()
    this.#messages.set(name, messages)
    return messages
  }

  /** Returns the earlier message that this one duplicates, if there is one. Otherwise remembers this one. */
  #remember(spec: QueueSpec, message: Message): Pick<Message, 'id' | 'sequence'> | undefined {
    if (!spec.fifo) return undefined
    const { id, sequence, sentAt, groupId, deduplicationId } = message
    const key = JSON.stringify([spec.name, spec.deduplicatesByGroup && groupId, deduplicationId])
    const earlier = this.#recentlySent.get(key)
    if (earlier && earlier.sentAt > sentAt - DEDUPLICATION_MS) return earlier
    this.#recentlySent.set(key, { id, sequence, sentAt })
    return undefined
  }

  #add(message: Message): void {
    this.#store.save(message)
    this.#queue(message.queue).set(message.id, message)
    this.emit('available')
  }

  /**
   * Throws the error that SQS would answer with if the message is invalid.
   * @param sender the name of the function that sends it
   */
  send(queue: string, input: NewMessage, sender?: string): Pick<Message, 'id' | 'sequence'> {
    const spec = this.spec(queue)
    checkMessage(spec, input)
    const { delaySeconds = spec.delaySeconds, attributes = {}, ...content } = input
    const sentAt = Date.now()
    const message: Message = {
      ...content,
      id: randomUUID(),
      queue,
      sequence: ++this.#sequence,
      attributes,
      deduplicationId: input.deduplicationId ?? (spec.fifo ? hash('sha256', input.body) : undefined),
      sentAt,
      visibleAt: sentAt + delaySeconds * 1000,
      receives: 0,
    }
    const earlier = this.#remember(spec, message)
    if (earlier) return earlier
    this.#add(message)
    this.emit('sent', message, sender)
    return message
  }

  /**
   * Takes the oldest visible messages, for as long as `accept` returns true. As in SQS, this is also the moment at which
   * a message expires or moves to the dead-letter queue.
   * @param changes what to set on each message that is taken, such as when it is visible again
   */
  receive(queue: string, accept: (next: Message) => boolean, changes: Partial<Message>): Message[] {
    const { fifo, retentionSeconds, deadLetter } = this.spec(queue)
    const now = Date.now()
    const blockedGroups = new Set<string | undefined>()
    const taken: Message[] = []
    for (const message of this.#queue(queue).values()) {
      if (blockedGroups.has(message.groupId)) continue
      if (message.visibleAt > now || this.inFlight.has(message)) {
        if (fifo) blockedGroups.add(message.groupId)
      } else if (message.sentAt + retentionSeconds * 1000 < now) this.delete(message)
      else if (deadLetter && message.receives >= deadLetter.maxReceiveCount) this.#deadLetter(message, deadLetter.queue)
      else if (accept(message)) {
        this.update(message, {
          receives: message.receives + 1,
          firstReceivedAt: message.firstReceivedAt ?? now,
          ...changes,
        })
        taken.push(message)
      } else break
    }
    return taken
  }

  #deadLetter(message: Message, queue: string): void {
    const source = { queue: message.queue, receives: message.receives }
    const moved = { ...message, queue, source, sequence: ++this.#sequence, receives: 0, unansweredUntil: undefined }
    this.#add(moved)
    this.#queue(message.queue).delete(message.id)
    this.emit('deadLetter', moved)
  }

  /** Does nothing if the message has left its queue meanwhile. */
  update(message: Message, changes: Partial<Message>): void {
    if (this.find(message.queue, message.id) === message) this.#store.save(Object.assign(message, changes))
  }

  delete(message: Message): void {
    if (this.#queue(message.queue).delete(message.id)) this.#store.delete(message)
  }

  /** Ends the delay or visibility timeout of the messages that are waiting for one, and returns how many there were. */
  makeVisible(messages: readonly Message[]): number {
    const waiting = messages.filter((message) => message.visibleAt > Date.now() && !this.inFlight.has(message))
    for (const message of waiting) this.update(message, { visibleAt: 0 })
    this.emit('available')
    return waiting.length
  }

  /** Moves dead letters back to the queues that they came from, and returns how many moved. As in SQS, each gets a new id. */
  redrive(messages: readonly Message[]): number {
    let moved = 0
    for (const message of messages) {
      const { source, firstReceivedAt: _, ...kept } = message
      if (!source || !this.#specs.has(source.queue) || this.inFlight.has(message)) continue
      const fresh = { id: randomUUID(), sequence: ++this.#sequence, sentAt: Date.now(), visibleAt: 0, receives: 0 }
      this.#add({ ...kept, ...fresh, originalId: message.originalId ?? message.id, queue: source.queue })
      this.delete(message)
      moved++
    }
    return moved
  }
}
