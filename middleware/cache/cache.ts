import type { Advice } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description } from '../core/description.ts'
import { OuterHeaders } from '../core/middy/outer-headers.ts'
import { positive } from '../errors/options.ts'
import { notModified } from '../events/http/conditional.ts'
import type { HttpEvent } from '../events/http/event.ts'
import { toResponse } from '../events/http/response.ts'
import { rejectCallerChange, type Scope, scopeOf } from '../stores/caller-key.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { isTable, keyValueOf } from '../stores/ports.ts'
import type { Store } from '../stores/store.ts'
import { count } from '../timing/measures.ts'
import { CACHE_ACCESS, type CacheEntry } from './entries.ts'
import { Flights } from './flights.ts'
import { cacheKey, directivesOf, lifetimeOf, personOf, variantOf } from './policy.ts'
import { type Tags, tagsFor } from './tags.ts'
import { Tiers } from './tiers.ts'

export interface CacheOptions<TEvent = HttpEvent> {
  /** The longest time for which a response is served from the cache. */
  ttlSeconds: number
  /**
   * The store that shares entries between containers and holds the tags' versions. Without it, the cache is in memory
   * only.
   */
  store?: Store | KeyValueStore
  /** An entry expires when `invalidates` runs with one of these tags. Requires `store`. */
  tags?: Tags<TEvent>
  /** Request headers that are part of the key. */
  vary?: readonly string[]
  /** Leaves the caller out of the key, so that one caller's response is served to every other caller. */
  shared?: boolean
  /** Claim names, or a function of the event, whose values are added to the key, even with `shared`. */
  scope?: Scope<TEvent>
  /** The size limits of the in-memory cache. Defaults: 500 entries, 16 MB. */
  maxEntries?: number
  maxBytes?: number
}

const HIT_METRIC = 'CacheHit'
const callerChanged = /* @__PURE__ */ rejectCallerChange('cache')

/**
 * Caches successful GET responses in the container's memory and, if `store` is given, in that store.
 * @example cache({ ttlSeconds: 60, tags: ['orders'], store })
 */
export function cache<TEvent = HttpEvent>({
  ttlSeconds,
  store,
  tags = [],
  vary = [],
  shared = false,
  scope,
  maxEntries = 500,
  maxBytes = 16 * 1024 * 1024,
}: CacheOptions<TEvent>): Middleware<unknown, unknown, TEvent> {
  positive('cache: ttlSeconds', ttlSeconds)
  const needsStore = store || typeof tags === 'function' || tags.length > 0
  const tiers = new Tiers(
    needsStore ? keyValueOf('cache with tags', store) : undefined,
    positive('cache: maxEntries', maxEntries),
    positive('cache: maxBytes', maxBytes),
  )
  const flights = new Flights<CacheEntry>()
  const outerHeaders = new OuterHeaders()
  const varyNames = vary.map((name) => name.toLowerCase())

  async function start(call: Call<TEvent>): Promise<Advice | undefined> {
    const { request } = call
    if (call.source !== 'http' || !request) return undefined
    const status = (text: string): void => call.setHeader('cache-status', `middy-aspects; ${text}`)
    const control = directivesOf(request.headers['cache-control'])
    const isRead = request.method === 'GET' || request.method === 'HEAD'
    if (!isRead || request.headers.cookie || control.has('no-store')) {
      status(isRead ? 'fwd=bypass' : 'fwd=method')
      return undefined
    }
    const note = (outcome: 'hit' | 'miss', text: string): void => {
      call.notes.cache = outcome
      count(HIT_METRIC, outcome === 'hit' ? 1 : 0)
      status(text)
    }
    const hit = (entry: CacheEntry, tier?: string): Advice => {
      note('hit', `hit; ttl=${Math.floor((entry.freshUntil - Date.now()) / 1000)}; detail=${tier}`)
      const response = outerHeaders.add(call, entry.response)
      return { answer: notModified(request, response) ?? response }
    }

    const refresh = control.has('no-cache') || control.get('max-age') === '0'
    const name = cacheKey(call, request, varyNames, [shared || personOf(call), scopeOf(call, scope)])
    const lookup = await tiers.lookUp(name, tagsFor(tags, call.event), request).catch((error) => {
      call.log('warn', 'The cache could not be read, so this is a miss', { error })
    })
    if (!refresh && lookup?.entry && outerHeaders.canServe(call, lookup.entry.response))
      return hit(lookup.entry, lookup.tier)

    // Wait only for a run that saw the same tag versions. An older run may have read its data before a write.
    const flight = lookup ? lookup.key + lookup.versions : undefined
    const joined = !refresh && flight ? flights.join(flight, call.timeLeftMs) : undefined
    const joinedEntry = joined && (await joined)
    const fits = joinedEntry && joinedEntry.variant === variantOf(joinedEntry.response, request)
    if (fits && outerHeaders.canServe(call, joinedEntry.response)) return hit(joinedEntry, 'collapsed')
    const forwarded = `fwd=${refresh ? 'request' : lookup?.stale ? 'stale' : 'miss'}`
    note('miss', forwarded)
    // Do not cache the response to a HEAD request: the handler may have left out the body, which a GET needs.
    if (!lookup || !flight || request.method === 'HEAD') return { callerChanged }

    const finishFlight = flights.lead(flight)
    const readAt = Date.now()
    return {
      async after() {
        outerHeaders.learn(call)
        const response = call.reply()
        const lifetime = response && call.succeeded ? Math.min(ttlSeconds, lifetimeOf(response, shared)) : 0
        if (!response || lifetime <= 0) return finishFlight(undefined)
        const entry = {
          response: toResponse(response, false),
          versions: lookup.versions,
          variant: variantOf(response, request),
          freshUntil: readAt + lifetime * 1000,
        }
        finishFlight(entry)
        status(`${forwarded}; stored`)
        await tiers
          .keep(lookup.key, entry)
          .catch((error) => call.log('warn', 'The cache could not be written', { error }))
      },
      callerChanged,
      end: () => finishFlight(undefined),
    }
  }

  const description: Description = {
    name: 'cache',
    provides: ['reuse'],
    httpOnly: true,
    table: isTable(store) ? CACHE_ACCESS : undefined,
    responseHeaders: { 'cache-status': 'Whether the cache answered (RFC 9211).' },
    graphs: [{ title: 'cache hit rate (%)', metric: HIT_METRIC, statistic: 'Percent' }],
  }
  return defineMiddleware(description, start)
}
