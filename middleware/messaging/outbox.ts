import type { Advice } from '../core/advice.ts'
import { andThen } from '../core/awaitable.ts'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { ChannelDescription, Description, HandlerDescription, TableAccess } from '../core/description.ts'
import { count } from '../timing/measures.ts'
import { openTransaction, type RunningTransaction } from '../transactional/transaction.ts'
import { withContext } from './attributes.ts'
import type { Channel } from './channel.ts'
import { Dispatcher } from './dispatch.ts'
import { identify, newEntry, OUTBOX_KEYS, type PendingEntry, toRecord } from './entry.ts'
import { MESSAGING_METRICS } from './metrics.ts'
import { encodePayload } from './payload.ts'

export const OUTBOX_ACCESS: TableAccess = {
  actions: ['PutItem', 'DeleteItem'],
  keys: OUTBOX_KEYS,
  viaTransaction: true,
}

/** The longest that sending may delay a response. */
const MAX_SEND_MS = 2000
/** The end of an invocation is left to the middlewares further out, and to the response. */
const RESERVE_MS = 500

function missingTransaction(middleware: string): Error {
  return new Error(
    `${middleware} writes in a transaction, but none has begun. Put .use(transactional({ store })) above .use(${middleware}(…)).`,
  )
}

/** The `check` of a middleware that must follow `transactional`. */
export function checkFollowsTransactional(middleware: string, { middlewares }: HandlerDescription): void {
  if (!middlewares.some(({ provides }) => provides?.includes('transaction'))) throw missingTransaction(middleware)
}

/** The messages that one middleware has added to one transaction. */
export class Outbox {
  readonly transaction: RunningTransaction
  readonly #call: Call
  readonly #entries: PendingEntry[] = []
  /** Validations by asynchronous schemas. Undefined once the commit has waited for them. */
  #validations: Promise<void>[] | undefined = []

  constructor(middleware: string, call: Call) {
    const transaction = openTransaction(call)
    if (!transaction) throw missingTransaction(middleware)
    this.transaction = transaction
    this.#call = call
  }

  get size(): number {
    return this.#entries.length
  }

  /** Validates a payload and adds its message. An asynchronous schema's verdict is awaited before the commit. */
  add(channel: ChannelDescription, payload: unknown, attributes?: Record<string, string>): void {
    const added = andThen(encodePayload(channel, payload), (body) => this.addMessage(channel.name, body, attributes))
    if (!(added instanceof Promise)) return
    // Nothing waits for it if the handler fails.
    added.catch(() => {})
    if (!this.#validations) {
      throw new Error(`${channel.name} has an asynchronous schema, and the commit has begun. Publish it earlier.`)
    }
    this.#validations.push(added)
  }

  addMessage(channel: string, body: string, attributes?: Record<string, string>): void {
    const entry = newEntry(channel, {
      body,
      attributes: withContext(this.#call, { ...identify(channel), ...attributes }),
    })
    this.transaction.save(entry.key, toRecord(entry))
    this.#entries.push(entry)
    // A callback runs after every middleware's `afterCommit`, so a subscriber finds the caches already invalidated.
    if (this.#entries.length === 1) this.transaction.afterCommit(() => this.#send())
  }

  /** Rejects if an asynchronous schema has refused a payload. */
  async beforeCommit(): Promise<void> {
    const validations = this.#validations ?? []
    this.#validations = undefined
    await Promise.all(validations)
  }

  async #send(): Promise<void> {
    const call = this.#call
    const deadline = performance.now() + Math.min(MAX_SEND_MS, (call.timeLeftMs - RESERVE_MS) / 2)
    const timeLeftMs = (): number => deadline - performance.now()
    // Each step leaves a quarter of the time, so that one slow queue does not keep the others' sends from being recorded.
    const dispatcher = new Dispatcher(this.transaction.records, () => timeLeftMs() * 0.75)
    if (timeLeftMs() > 0) await dispatcher.dispatch(this.#entries)
    const events = this.#entries.length - dispatcher.sent
    if (events > 0)
      call.log('warn', 'Committed events were left for the relay', { events, error: dispatcher.firstError })
  }
}

/** The invocation's outboxes. The key is not a name, because a second topic of the same name may have another schema. */
const outboxState = (): Map<ChannelDescription, Outbox> => new Map()

/** The running invocation's outbox for a topic or job. */
export function outboxFor(channel: ChannelDescription): Outbox {
  const found = currentCall()?.state(outboxState).get(channel)
  if (found) return found
  throw new Error(
    `The ${channel.kind} ${channel.name} is not in this handler's outbox. Add .use(outbox(…)) after transactional, ` +
      'and pass it the same object that the handler uses.',
  )
}

/**
 * Lets a handler publish these topics and start these jobs. Their messages are stored in the handler's transaction, and
 * sent once it has committed. The construct grants the handler access to these queues only.
 * @example endpoint('POST /orders').use([transactional({ store }), outbox(orderPlaced)])
 */
export function outbox(...channels: Channel[]): Middleware {
  const sends = channels.map((channel) => channel?.description)
  if (sends.length === 0 || sends.some((sent) => !sent?.kind)) {
    throw new TypeError('outbox takes one or more topics or jobs, such as outbox(orderPlaced).')
  }
  const needs = channels.flatMap(({ sender }) => sender ?? [])
  const description: Description = {
    name: 'outbox',
    statuses: needs.flatMap(({ statuses = [] }) => statuses),
    responseHeaders: Object.assign({}, ...needs.map(({ responseHeaders }) => responseHeaders)),
    responseBodies: Object.assign({}, ...needs.map(({ responseBodies }) => responseBodies)),
    table: [OUTBOX_ACCESS, ...needs.flatMap(({ table = [] }) => table)],
    messaging: { sends },
    graphs: [{ title: 'events published', metric: MESSAGING_METRICS.published, statistic: 'Sum' }],
    check: (handler) => checkFollowsTransactional('outbox', handler),
  }
  return defineMiddleware(description, (call): Advice => {
    const own = new Outbox('outbox', call)
    for (const channel of sends) call.state(outboxState).set(channel, own)
    return {
      beforeCommit: () => own.beforeCommit(),
      afterCommit: () => own.size > 0 && count(MESSAGING_METRICS.published, own.size),
    }
  })
}
