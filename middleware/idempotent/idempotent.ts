import type { Started } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description } from '../core/description.ts'
import { OuterHeaders } from '../core/middy/outer-headers.ts'
import { positive } from '../errors/options.ts'
import type { Delivery } from '../events/delivery.ts'
import type { HttpEvent } from '../events/http/event.ts'
import type { HttpRequest } from '../events/http/request.ts'
import type { Scope } from '../stores/caller-key.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { databaseOf, isTable, keyValueOf } from '../stores/ports.ts'
import type { Store } from '../stores/store.ts'
import { checkSharedCommit } from '../transactional/shared-commit.ts'
import { Attempt, IDEMPOTENCY_ACCESS, reusedKeyError } from './attempt.ts'
import { type Claimed, oncePerMessage } from './batch.ts'
import { fingerprintOf, requestFingerprints } from './fingerprint.ts'
import { bodyKey, headerKey, storedKeys } from './keys.ts'
import { once } from './single.ts'

declare module '../core/advice.ts' {
  interface Notices {
    /** The request has been processed before, and its stored response is about to be replayed. */
    afterReplay(): unknown
  }
}

export interface IdempotentOptions<TPayload = unknown, TEvent = HttpEvent> {
  store: Store | KeyValueStore
  /** How long a key is remembered. Default: a day. */
  ttlSeconds?: number
  /**
   * Finds the key in the payload of a message, a direct invocation, or a request without `Idempotency-Key`, such as a
   * webhook's. Default: the record's own id, or a direct payload's `idempotencyKey`.
   */
  key?: (payload: TPayload) => string | number | bigint | undefined
  /**
   * Claim names, or a function of the event, whose values separate keys. The caller and the usual tenant claims always
   * do.
   */
  scope?: Scope<TEvent>
}

type PayloadIn<TEvent> = TEvent extends { input: { body: infer TPayload } } ? TPayload : unknown

/** How long a lock lasts if the Lambda context does not give the remaining time. */
const DEFAULT_LOCK_MS = 60_000

/** The fingerprint for a key from a webhook's body. Providers change other fields, such as a timestamp, when they retry. */
const ANY_PAYLOAD = 'any'

const DESCRIPTION: Description = {
  name: 'idempotent',
  provides: ['reuse'],
  statuses: [400, 409, 422],
  requestHeaders: { 'idempotency-key': 'Makes a retry safe: a repeat with the same key gets the first answer again.' },
  responseHeaders: { 'idempotent-replayed': '`true` if this is the stored answer to an earlier request.' },
}

const ONE_COMMIT =
  "its record and the transaction's writes cannot be one commit unless both are in one DynamoDB table or SQL database."

/**
 * Runs the handler once per idempotency key, and replays its response to repeats.
 * Under `transactional` the record is part of the same commit, so no crash can come between the two.
 * @example endpoint('POST /orders').use(transactional({ store })).use(idempotent({ store }))
 */
export function idempotent<TPayload = never, TEvent = HttpEvent>(
  options: IdempotentOptions<[TPayload] extends [never] ? PayloadIn<TEvent> : TPayload, TEvent>,
): Middleware<unknown, unknown, TEvent> {
  const { store, ttlSeconds = 86_400, key, scope } = options as IdempotentOptions<unknown, unknown>
  const records = keyValueOf('idempotent', store)
  const commitsTo = databaseOf(store)
  positive('idempotent: ttlSeconds', ttlSeconds)
  const outerHeaders = new OuterHeaders()

  function attemptAt(call: Call, name: unknown, fingerprints: string[]): Attempt {
    const { key: stored, formerKeys } = storedKeys(call, name, scope)
    const middlewares = [...call.middlewares, ...(call.handler?.middlewares ?? [])]
    return new Attempt(records, {
      key: stored,
      // No release stored records under other keys in a SQL database.
      formerKeys: commitsTo?.engine === 'sql' ? [] : formerKeys,
      fingerprints,
      recordMs: Math.max(ttlSeconds, ...middlewares.map((other) => other.redeliversForSeconds ?? 0)) * 1000,
      // A lock lasts until the function's timeout, so a crash holds up a retry only for that long.
      lockMs: Number.isFinite(call.timeLeftMs) ? call.timeLeftMs : DEFAULT_LOCK_MS,
    })
  }

  function forRequest(call: Call, request: HttpRequest): Started {
    const header = headerKey(request)
    if (header !== undefined) return once(call, attemptAt(call, header, requestFingerprints(request)), outerHeaders)
    const name = key && bodyKey(call, request, key)
    return name && once(call, attemptAt(call, name, [ANY_PAYLOAD]), outerHeaders)
  }

  function forDelivery(call: Call, delivery: Delivery): Started {
    const at = (name: unknown, payload: unknown): Attempt => attemptAt(call, name, [fingerprintOf(payload)])
    // `key` gets the same payload as `validate`. For an SQS batch it is called with each body, and for any other batch
    // with the whole event.
    if (delivery.isBatch && (!key || Array.isArray(delivery.payload))) {
      const distinct = new Map<unknown, Claimed>()
      for (const message of delivery.messages) {
        const name = key?.(message.payload) || message.identity
        const first = distinct.get(name)?.message
        if (!first) distinct.set(name, { message, attempt: at(name, message.payload) })
        else if (fingerprintOf(first.payload) !== fingerprintOf(message.payload)) throw reusedKeyError()
      }
      return oncePerMessage(call, delivery, [...distinct.values()])
    }
    const { message, payload, messages } = delivery
    const given = key?.(message ? Object(call.event).input?.body : payload)
    const own = delivery.hasKnownRecords ? messages[0]?.identity : Object(payload).idempotencyKey
    const name = key && !message ? given : given || own
    if (name != null && name !== '') return once(call, at(name, payload), outerHeaders)
    if (!key && !delivery.hasKnownRecords)
      call.log('warn', 'This event has no id that idempotent knows, so give it a key option')
    return undefined
  }

  const description: Description = {
    ...DESCRIPTION,
    ...(isTable(store) && { table: IDEMPOTENCY_ACCESS }),
    ...(commitsTo ? { commitsTo } : { conflicts: { transaction: ONE_COMMIT } }),
    check: ({ middlewares }) => checkSharedCommit(middlewares, description),
  }
  return defineMiddleware(description, (call) => {
    checkSharedCommit(call.middlewares, description)
    return call.delivery ? forDelivery(call, call.delivery) : forRequest(call, call.request as HttpRequest)
  })
}
