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
  /** Default: the arguments' content. Calls with arguments other than plain data and dates are then not memoized. */
  key?: (...args: never[]) => string
}

interface Entry {
  result(proceed: () => unknown): unknown
  until: number
}

/** Unlike JSON, tells `undefined` from `null` and a date from its text, and gives up where it cannot tell. */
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

/** A generator, another iterator or a stream is used up by whoever reads it first. */
function readsOnce(value: unknown): boolean {
  const { next, pipe, getReader, body } = Object(value)
  return [next, pipe, getReader, body?.getReader].some((method) => typeof method === 'function')
}

/** A query builder runs once, when it is first awaited. Whoever refines it gets one of their own. */
function shared(thenable: object, run: () => Promise<unknown>): Entry['result'] {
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
 * Remembers results in this container, across invocations and callers. Concurrent calls share one promise, and a
 * failure is forgotten.
 * @example const rateFor = memoized({ ttlSeconds: 300 })(fetchRate)
 */
export function memoized({ ttlSeconds = 60, maxEntries = 500, key }: MemoizedOptions = {}): AspectDecorator {
  refuseBareDecorator('memoized', arguments)
  positive('memoized: ttlSeconds', ttlSeconds)
  positive('memoized: maxEntries', maxEntries)
  return asDecorator((fn, name) => {
    // A method's results belong to its object.
    const caches = new WeakMap<object, Lru<Entry>>()
    return aspect({
      around({ target, args }, proceed) {
        const id = key ? key(...(args as never[])) : contentKey(args)
        if (id === undefined) return proceed()
        const owner = Object(target) === target ? (target as object) : fn
        const cache = caches.get(owner) ?? new Lru(maxEntries)
        caches.set(owner, cache)
        const known = cache.get(id)
        if (known && known.until > Date.now()) return known.result(proceed)
        const result = proceed()
        if (readsOnce(result)) return result

        const entry: Entry = { result: () => result, until: Date.now() + ttlSeconds * 1000 }
        const forget = (): unknown => cache.get(id) === entry && cache.delete(id)
        const watch = (): Promise<unknown> => {
          const settled = Promise.resolve(result)
          settled.then((value) => readsOnce(value) && forget(), forget)
          return settled
        }
        if (result instanceof Promise || types.isPromise(result)) watch()
        else if (isThenable(result) && result !== target) entry.result = shared(result, watch)
        cache.set(id, entry)
        return entry.result(proceed)
      },
    })(fn, name)
  })
}
