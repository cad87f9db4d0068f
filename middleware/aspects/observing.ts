// biome-ignore-all lint/complexity/noArguments: a rest parameter would appear in the public signatures
import type { Level } from '../core/advice.ts'
import { logger } from '../logging/logger.ts'
import { count, span } from '../timing/measures.ts'
import { aspect, type JoinPoint } from './aspect.ts'
import { type AspectDecorator, refuseBareDecorator } from './decorator.ts'
import { follow, isPending, isPlainPromise } from './results.ts'

export interface LoggedOptions {
  /** The level of the line for a successful call. Default `info`. A call that throws is logged as a warning. */
  level?: Level
  /** Logs the arguments. Off by default, because redaction finds secrets by name, and arguments have no names. */
  args?: boolean
  result?: boolean
}

/** Logs one line for each call, with its duration and any error. */
export function logged({ level = 'info', args = false, result = false }: LoggedOptions = {}): AspectDecorator {
  refuseBareDecorator('logged', arguments)
  const starts = new WeakMap<JoinPoint, number>()
  const fields = (call: JoinPoint): object => ({
    call: call.name,
    took: Math.round((performance.now() - (starts.get(call) ?? 0)) * 100) / 100,
    args: args ? call.args : undefined,
  })
  return aspect({
    before: (call) => starts.set(call, performance.now()),
    afterReturning: (call) =>
      logger[level](`${call.name} returned`, { ...fields(call), result: result ? call.result : undefined }),
    afterThrowing: (call, error) => logger.warn(`${call.name} threw`, { ...fields(call), error }),
  })
}

/**
 * Times a call until its result is complete. `span` waits only for promises, so for a generator or another thenable it
 * gets a promise that settles when that result ends.
 */
function spanToEnd(name: string, target: unknown, proceed: () => unknown): unknown {
  let followed: unknown
  const spanned = span(name, () => {
    const result = proceed()
    if (!isPending(result, target) || isPlainPromise(result)) return result
    return new Promise((resolve, reject) => {
      followed = follow(result, (outcome, failed) => {
        if (failed) {
          reject(outcome)
          throw outcome
        }
        resolve(undefined)
        return outcome
      })
    })
  })
  if (!followed) return spanned
  ;(spanned as Promise<unknown>).catch(() => {})
  return followed
}

/** Times each call as a `span`. The span's name is `name`, by default the function's name. */
export function timed(name?: string): AspectDecorator {
  refuseBareDecorator('timed', arguments)
  return aspect({ around: (call, proceed) => spanToEnd(name ?? call.name, call.target, proceed) })
}

/** Counts calls in the invocation's metric record. The counter's name is `name`, by default `<function>Calls`. */
export function counted(name?: string): AspectDecorator {
  refuseBareDecorator('counted', arguments)
  return aspect({ before: (call) => count(name ?? `${call.name}Calls`) })
}
