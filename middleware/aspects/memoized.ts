// biome-ignore-all lint/complexity/noArguments: a rest parameter would appear in the public signatures
import { types } from 'node:util'
import { isThenable } from '../core/awaitable.ts'
import { positive } from '../errors/options.ts'
import { Lru } from '../stores/lru.ts'
import { aspect } from './aspect.ts'
import { type AspectDecorator, asDecorator, refuseBareDecorator } from './decorator.ts'
import { withThen } from './results.ts'

export interface MemoizedOptions {
  /** Default 60. */
  ttlSeconds?: number
  /** Default 500. */
  maxEntries?: number
  /**
   * Computes the cache key from the arguments. By default the key is the arguments' content, and a call is memoized
   * only if its arguments are plain data or dates.
   */
  key?: (...args: never[]) => string
}

interface Entry {
  result(proceed: () => unknown): unknown
  expiresAt: number
}

/**
 * A cache key for a value's content. Unlike JSON, it distinguishes `undefined` from `null`, and a date from a string.
 * Returns undefined for values that cannot be compared by content, such as class instances.
 */
function contentKey(value: unknown, depth = 0): string | undefined {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'function' || typeof value === 'symbol' || depth > 16) return undefined
  if (typeof value !== 'object' || value === null) return `${typeof value}:${value}`
  if (value instanceof Date) return `date:${value.getTime()}`
  const prototype = Object.getPrototypeOf(value)
  if (!Array.isArray(value) && prototype !== Object.prototype && prototype !== null) return undefined
  if (Object.getOwnPropertySymbols(value).length > 0) return undefined
  let key = Array.isArray(value) ? `[${value.length}|` : '{'
  for (const name of Object.keys(value).sort()) {
    const inner = contentKey(Reflect.get(value, name), depth + 1)
    if (inner === undefined) return undefined
    key += `${JSON.stringify(name)}=${inner},`
  }
  return `${key}.`
}

/**
 * Whether the value can be read only once, like a generator, an iterator or a stream. Such a result cannot be shared.
 */
function readsOnce(value: unknown): boolean {
  const { next, pipe, getReader, body } = Object(value)
  return [next, pipe, getReader, body?.getReader].some((method) => typeof method === 'function')
}

/**
 * Shares a lazy thenable, such as a query builder, between callers. It runs once, when it is first awaited. A caller
 * that calls one of its methods gets a fresh builder, so that the shared one is not modified.
 */
function shareThenable(thenable: object, run: () => Promise<unknown>): Entry['result'] {
  let settled: Promise<unknown> | undefined
  return (proceed) => {
    let own: object | undefined
    return withThen(
      thenable,
      (resolve, reject) => {
        if (own) return (own as PromiseLike<unknown>).then(resolve, reject)
        settled ??= run()
        return settled.then(resolve, reject)
      },
      (_, key) =>
        (...args) => {
          own ??= proceed() as object
          return Reflect.get(own, key).apply(own, args)
        },
    )
  }
}

/**
 * Caches a function's results in this container, across invocations and callers. Concurrent calls share one promise.
 * Failures are not cached.
 * @example const rateFor = memoized({ ttlSeconds: 300 })(fetchRate)
 */
export function memoized({ ttlSeconds = 60, maxEntries = 500, key }: MemoizedOptions = {}): AspectDecorator {
  refuseBareDecorator('memoized', arguments)
  positive('memoized: ttlSeconds', ttlSeconds)
  positive('memoized: maxEntries', maxEntries)
  return asDecorator((fn, name) => {
    // For a method, each instance has its own cache.
    const caches = new WeakMap<object, Lru<Entry>>()
    return aspect({
      around({ target, args }, proceed) {
        const id = key ? key(...(args as never[])) : contentKey(args)
        if (id === undefined) return proceed()
        const owner = Object(target) === target ? (target as object) : fn
        const cache = caches.get(owner) ?? new Lru(maxEntries)
        caches.set(owner, cache)
        const cached = cache.get(id)
        if (cached && cached.expiresAt > Date.now()) return cached.result(proceed)
        const result = proceed()
        if (readsOnce(result)) return result

        const entry: Entry = { result: () => result, expiresAt: Date.now() + ttlSeconds * 1000 }
        const forget = (): unknown => cache.get(id) === entry && cache.delete(id)
        const watch = (): Promise<unknown> => {
          const settled = Promise.resolve(result)
          settled.then((value) => readsOnce(value) && forget(), forget)
          return settled
        }
        if (result instanceof Promise || types.isPromise(result)) watch()
        else if (isThenable(result) && result !== target) entry.result = shareThenable(result, watch)
        cache.set(id, entry)
        return entry.result(proceed)
      },
    })(fn, name)
  })
}
