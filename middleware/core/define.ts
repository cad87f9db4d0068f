import type { Started } from './advice.ts'
import type { Call } from './call.ts'
import type { Description } from './description.ts'
import { hooksFor } from './middy/hooks.ts'
import type { Hooks } from './middy/request.ts'

/**
 * A middy middleware made with `defineMiddleware`. It adds `TFields` to the event, and wants the handler to return
 * `TResult`. Its callbacks read a `TEvent`, which `.use` infers from the outer middlewares.
 */
export interface Middleware<TFields = unknown, TResult = unknown, TEvent = never> extends Required<Hooks<TFields>> {
  readonly description: Description
  /** For type inference only. */
  readonly '~result'?: TResult
  readonly '~event'?: (event: TEvent) => void
}

/**
 * Makes a middleware. `start` runs before the handler, may throw to refuse the request, and returns the advice for the
 * rest of that invocation. Keep per-request state in its closure. Advice runs only if `start` has run.
 * @example defineMiddleware({ name: 'stamp' }, (call) => ({ after: () => call.setHeader('x-stamp', Date.now()) }))
 */
export function defineMiddleware<TFields = unknown, TResult = unknown, TEvent = unknown>(
  given: Description,
  start: (call: Call<TEvent>) => Started<TFields>,
): Middleware<TFields, TResult, TEvent> {
  if (typeof given?.name !== 'string' || typeof start !== 'function') {
    throw new TypeError('defineMiddleware takes a description with a name, and a function.')
  }
  // A copy, because a chain identifies each middleware by its description object.
  const description = { ...given }
  return { description, ...hooksFor(description, start as (call: Call) => Started) }
}
