import { types } from 'node:util'
import { isThenable } from '../core/awaitable.ts'
import { type AnyFunction, tagOf } from './functions.ts'
import { standIn } from './stand-in.ts'

/** Called when a call ends, with its result or, if `failed`, its error. Returns the final result, or throws. */
export type Conclude = (outcome: unknown, failed: boolean) => unknown

type Then = (resolve?: (value: unknown) => unknown, reject?: (error: unknown) => unknown) => PromiseLike<unknown>

/** A native promise that is not a subclass and has no properties, so that a derived promise can replace it. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && value.constructor.name === 'Promise' && Object.keys(value).length === 0
}

function isGenerator(value: unknown): value is Generator | AsyncGenerator {
  return tagOf(value) === 'Generator' || tagOf(value) === 'AsyncGenerator'
}

/**
 * Whether the call is still in progress after returning `result`. A fluent method that returns `this` has finished,
 * even if its object is a thenable.
 */
export function isPending(result: unknown, target: unknown): boolean {
  return result !== target && (isThenable(result) || isGenerator(result))
}

/**
 * A proxy for a thenable. Its `then`, `catch` and `finally` use the given `then`, and `replace` may change its other
 * methods.
 */
export function withThen(
  thenable: object,
  then: Then,
  replace = (method: AnyFunction, _key: string | symbol) => method,
): object {
  return standIn(thenable, (method, key) => {
    if (key === 'then') return then
    if (key !== 'catch' && key !== 'finally') return replace(method, key)
    return (...args: unknown[]) =>
      (then() as unknown as Record<typeof key, (...args: unknown[]) => unknown>)[key](...args)
  })
}

/**
 * Observes a thenable without starting it. A query builder runs each time it is awaited, so its `then` is called only
 * when the caller awaits the proxy.
 */
function followThenable(thenable: PromiseLike<unknown>, conclude: Conclude): object {
  let last: { outcome: unknown; failed: boolean; advised: Promise<unknown> } | undefined
  const advise = (outcome: unknown, failed: boolean): Promise<unknown> => {
    if (last?.failed !== failed || !Object.is(last.outcome, outcome)) {
      last = { outcome, failed, advised: new Promise((resolve) => resolve(conclude(outcome, failed))) }
    }
    return last.advised
  }
  const then: Then = (resolve, reject) =>
    thenable.then(
      (value) => advise(value, false).then(resolve, reject),
      (error) => advise(error, true).then(resolve, reject),
    )
  let awaited = false
  // A promise subclass is already running, so observe it even if nobody awaits it.
  if (thenable.then === Promise.prototype.then) then(undefined, (error) => awaited || Promise.reject(error))
  return withThen(thenable, (resolve, reject) => {
    awaited = true
    return then(resolve, reject)
  })
}

/**
 * Observes the end of a generator by wrapping its methods. `yield*` would miss a generator that is closed before it
 * starts.
 */
function followGenerator(generator: Generator | AsyncGenerator, conclude: Conclude): object {
  const isAsyncGenerator = tagOf(generator) === 'AsyncGenerator'
  let finished = false
  function end(outcome: unknown, failed: boolean): unknown {
    finished = true
    const value = conclude(outcome, failed)
    return isAsyncGenerator
      ? Promise.resolve(value).then((last) => ({ value: last, done: true }))
      : { value, done: true }
  }
  const stepped = (step: IteratorResult<unknown>): unknown => (step.done && !finished ? end(step.value, false) : step)
  const threw = (error: unknown): unknown => {
    if (finished) throw error
    return end(error, true)
  }
  const method = (name: 'next' | 'return' | 'throw'): PropertyDescriptor => ({
    configurable: true,
    writable: true,
    value(given: unknown): unknown {
      let step: IteratorResult<unknown> | Promise<IteratorResult<unknown>>
      try {
        step = generator[name](given)
      } catch (error) {
        return threw(error)
      }
      return isThenable(step) ? step.then(stepped, threw) : stepped(step)
    },
  })
  return Object.create(generator, { next: method('next'), return: method('return'), throw: method('throw') })
}

/** Returns a replacement for a pending result, and calls `conclude` when the result settles or its iteration ends. */
export function follow(result: unknown, conclude: Conclude): unknown {
  if (isGenerator(result)) return followGenerator(result, conclude)
  if (!isPlainPromise(result)) return followThenable(result as PromiseLike<unknown>, conclude)
  return result.then(
    (value) => conclude(value, false),
    (error) => conclude(error, true),
  )
}
