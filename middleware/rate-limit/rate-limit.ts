import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { TableAccess } from '../core/description.ts'
import { ServiceUnavailableError, TooManyRequestsError } from '../errors/classes.ts'
import { positive } from '../errors/options.ts'
import type { HttpEvent } from '../events/http/event.ts'
import { callerIdentity, type Scope, scopeOf, tenantClaims } from '../stores/caller-key.ts'
import { digest } from '../stores/digest.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { isTable, keyValueOf } from '../stores/ports.ts'
import { epochSeconds, OPTIONAL_CALL, type Store } from '../stores/store.ts'
import { clientAt } from './address.ts'

export interface RateLimitOptions<TEvent = HttpEvent> {
  /** The number of requests that one client may make in one window. */
  limit: number
  store: Store | KeyValueStore
  /** The length of a window. Windows are fixed and aligned with the clock. Default 60. */
  windowSeconds?: number
  /** Endpoints with the same bucket name share one limit. Default: the operation's name. */
  bucket?: string
  /** Whether a request is let through when the store is unavailable. If false, it gets 503. Default true. */
  failOpen?: boolean
  /** Claim names, or a function of the event. A client has a separate limit for each value. */
  scope?: Scope<TEvent>
}

const ACCESS: TableAccess[] = [{ actions: ['UpdateItem'], keys: ['rate#*'] }]

/**
 * Limits the requests of each verified caller, or else of each source IP address, across all containers. Answers 429
 * above the limit.
 * @example rateLimit({ limit: 100, windowSeconds: 60, store })
 */
export function rateLimit<TEvent = HttpEvent>({
  limit,
  store,
  windowSeconds = 60,
  bucket,
  failOpen = true,
  scope,
}: RateLimitOptions<TEvent>): Middleware<unknown, unknown, TEvent> {
  const counters = keyValueOf('rateLimit', store)
  if (!Number.isInteger(limit) || limit < 1)
    throw new RangeError(`rateLimit: limit must be a whole number above 0, not ${limit}.`)
  const windowMs = positive('rateLimit: windowSeconds', windowSeconds) * 1000
  const responseHeaders = {
    'ratelimit-limit': 'Calls allowed in a window.',
    'ratelimit-remaining': 'Calls left in this window.',
    'ratelimit-reset': 'Seconds until the next window.',
  }

  const description = {
    name: 'rateLimit',
    statuses: [429],
    table: isTable(store) ? ACCESS : undefined,
    responseHeaders,
  }
  return defineMiddleware(description, async (call: Call<TEvent>) => {
    // Use only verified claims. A client could get a fresh limit for each request by changing unverified credentials or
    // an unverified tenant.
    const client = call.caller
      ? [...callerIdentity(call), ...tenantClaims(call)]
      : ['address', clientAt(call.request?.sourceIp)]
    if (scope) client.push(scopeOf(call, scope))
    const windowEnd = (Math.floor(Date.now() / windowMs) + 1) * windowMs
    // Each window has its own counter, so an expired one is never read.
    const key = {
      pk: `rate#${digest(JSON.stringify([bucket ?? call.operation, windowMs, client]))}`,
      sk: String(windowEnd),
    }
    let calls: number
    try {
      calls = await counters.increment(key, epochSeconds(windowEnd), OPTIONAL_CALL)
    } catch (error) {
      if (!failOpen) throw new ServiceUnavailableError(undefined, { cause: error })
      return call.log('warn', 'The call could not be counted, so it was let through', { error })
    }
    const reset = Math.max(1, Math.ceil((windowEnd - Date.now()) / 1000))
    call.setHeader('ratelimit-limit', limit)
    call.setHeader('ratelimit-remaining', Math.max(0, limit - calls))
    call.setHeader('ratelimit-reset', reset)
    if (calls > limit) {
      throw new TooManyRequestsError(`The limit is ${limit} calls in ${windowSeconds} seconds.`, {
        retryAfterSeconds: reset,
      })
    }
  })
}
