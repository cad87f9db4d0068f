import { isThenable } from '../core/awaitable.ts'
import { type AspectDecorator, asDecorator } from './decorator.ts'
import { type AnyFunction, imitate, isAsync, type Run, tagOf } from './functions.ts'
import { type Conclude, follow, isPending, isPlainPromise } from './results.ts'

export type { Aspect } from './decorator.ts'

/** One call of a function that an aspect wraps. Assign to `args` or `result` to change them. */
export interface JoinPoint {
  /** The function's or method's name. */
  readonly name: string
  /** The call's `this`. */
  readonly target: unknown
  args: unknown[]
  /**
   * Set after the function has returned. For a promise it is the resolved value, and for a generator its return value.
   */
  result?: unknown
}

/**
 * The five kinds of advice. `around` encloses the others, which run in this order: `before`, the function,
 * `afterReturning` or `afterThrowing`, and `after`.
 */
export interface Advices {
  before?(call: JoinPoint): unknown
  afterReturning?(call: JoinPoint): unknown
  /** The error is rethrown afterwards, unless this advice throws a different one. */
  afterThrowing?(call: JoinPoint, error: unknown): unknown
  after?(call: JoinPoint): unknown
  /**
   * Its return value becomes the call's result. It may call `proceed` any number of times, optionally with other
   * arguments.
   */
  around?(call: JoinPoint, proceed: (args?: unknown[]) => unknown): unknown
}

function invoke(advices: Advices, fn: AnyFunction, run: Run, call: JoinPoint): unknown {
  const { before, afterReturning, afterThrowing, after, around } = advices

  function requireSync(advised: unknown): void {
    if (!isThenable(advised)) return
    advised.then(undefined, () => {})
    throw new TypeError(`${call.name} is not an async function, so its advice cannot be async.`)
  }

  const concludeSync: Conclude = (outcome, failed) => {
    try {
      if (failed) {
        requireSync(afterThrowing?.(call, outcome))
        throw outcome
      }
      call.result = outcome
      requireSync(afterReturning?.(call))
    } finally {
      requireSync(after?.(call))
    }
    return call.result
  }

  const concludeAsync: Conclude = async (outcome, failed) => {
    try {
      if (failed) {
        await afterThrowing?.(call, outcome)
        throw outcome
      }
      call.result = outcome
      await afterReturning?.(call)
    } finally {
      await after?.(call)
    }
    return call.result
  }

  function start(): unknown {
    let result: unknown
    try {
      result = run(call.target, call.args)
    } catch (error) {
      return concludeSync(error, true)
    }
    if (!isPending(result, call.target)) return concludeSync(result, false)
    // If no advice needs to know when the call ends, return the original promise or generator.
    if (!(afterReturning || afterThrowing || after || (around && isPlainPromise(result)))) return result
    return follow(result, tagOf(result) === 'Generator' ? concludeSync : concludeAsync)
  }

  async function* startAfter(beforeResult: PromiseLike<unknown>): AsyncGenerator {
    await beforeResult
    return yield* start() as AsyncGenerator
  }

  const beforeResult = before?.(call)
  if (isThenable(beforeResult) && isAsync(fn)) return beforeResult.then(start)
  if (isThenable(beforeResult) && tagOf(fn) === 'AsyncGeneratorFunction') {
    // If `before` rejects, the generator's first `next()` throws the error. Until then, avoid an unhandled rejection.
    beforeResult.then(undefined, () => {})
    return startAfter(beforeResult)
  }
  requireSync(beforeResult)
  return start()
}

/**
 * Makes an aspect, which wraps a function or decorates a method. The wrapped function keeps its type, name and
 * properties, and stays sync, async or a generator.
 * @example const traced = aspect({ before: ({ name, args }) => console.log(name, args) })
 */
export function aspect(advices: Advices): AspectDecorator {
  return asDecorator((fn, name) =>
    imitate(fn, name, (target, args, run) => {
      const call: JoinPoint = { name, target, args }
      if (!advices.around) return invoke(advices, fn, run, call)
      return advices.around(call, (given = call.args) => {
        call.args = given
        return invoke(advices, fn, run, call)
      })
    }),
  )
}
