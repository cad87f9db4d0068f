import { isThenable } from '../core/awaitable.ts'
import { type AspectDecorator, asDecorator } from './decorator.ts'
import { type AnyFunction, imitate, isAsync, type Run, tagOf } from './functions.ts'
import { type Conclude, follow, isPending, isPlainPromise } from './results.ts'

export type { Aspect } from './decorator.ts'

/** One call of an advised function. Assign to `args` or `result` to rewrite them. */
export interface JoinPoint {
  /** The function's or method's name. */
  readonly name: string
  /** The call's `this`. */
  readonly target: unknown
  args: unknown[]
  /** Set once the function has returned: what its promise resolved to, or what its generator returned at the end. */
  result?: unknown
}

/** The five advices. They run as: `around` begins, `before`, the function, `afterReturning` or `afterThrowing`, `after`. */
export interface Advices {
  before?(call: JoinPoint): unknown
  afterReturning?(call: JoinPoint): unknown
  /** The error goes on, unless this throws another. */
  afterThrowing?(call: JoinPoint, error: unknown): unknown
  after?(call: JoinPoint): unknown
  /** What it returns is the result. It may call `proceed` any number of times, with other arguments if it likes. */
  around?(call: JoinPoint, proceed: (args?: unknown[]) => unknown): unknown
}

function invoke(advices: Advices, fn: AnyFunction, run: Run, call: JoinPoint): unknown {
  const { before, afterReturning, afterThrowing, after, around } = advices

  function requireSync(advised: unknown): void {
    if (!isThenable(advised)) return
    advised.then(undefined, () => {})
    throw new TypeError(`${call.name} is not an async function, so its advice cannot be async.`)
  }

  const concludeNow: Conclude = (outcome, failed) => {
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

  const concludeLater: Conclude = async (outcome, failed) => {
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
      return concludeNow(error, true)
    }
    if (!isPending(result, call.target)) return concludeNow(result, false)
    // With no advice to see its end, the caller gets the very promise or generator.
    if (!(afterReturning || afterThrowing || after || (around && isPlainPromise(result)))) return result
    return follow(result, tagOf(result) === 'Generator' ? concludeNow : concludeLater)
  }

  async function* startAfter(prepared: PromiseLike<unknown>): AsyncGenerator {
    await prepared
    return yield* start() as AsyncGenerator
  }

  const prepared = before?.(call)
  if (isThenable(prepared) && isAsync(fn)) return prepared.then(start)
  if (isThenable(prepared) && tagOf(fn) === 'AsyncGeneratorFunction') {
    // Its failure is for the first step to throw.
    prepared.then(undefined, () => {})
    return startAfter(prepared)
  }
  requireSync(prepared)
  return start()
}

/**
 * Makes an aspect from advices. The wrapped function keeps its type, name and properties, and its kind of result.
 * An aspect is also a method decorator.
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
