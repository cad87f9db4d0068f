// When a hook returns a value or sets `request.earlyResponse`, middy answers at once and runs no further hook, not even
// the `after` hooks of middlewares that have already started. This file holds all code that touches that property.
import type { Awaitable } from '../awaitable.ts'
import type { MiddyRequest } from './request.ts'

export function hasReturnedEarly(request: MiddyRequest): boolean {
  return 'earlyResponse' in request
}

/** Makes middy answer with the current response as soon as the running hook is done. */
export function returnEarly(request: MiddyRequest): void {
  // After an error, middy takes an undefined response to mean that nobody handled the error.
  request.response ??= null
  request.earlyResponse = request.response
}

/** Leaves the request as middy does when it has caught an error. */
export function resetToError(request: MiddyRequest, error: unknown): void {
  request.response = undefined
  request.error = error
  delete request.earlyResponse
}

interface EarlyReturnListener {
  /** Whether one of our own middlewares is the one that returns early. Those finish the run themselves. */
  readonly hasAnswered: boolean
  /** May throw, to turn the early return into an error. */
  notifySkipped(handlerHasRun: boolean): Awaitable<unknown>
  finish(): void
}

/**
 * Detects an early return by a third-party middleware on a plain middy chain. No hook runs after it, but middy does copy
 * `earlyResponse` to `response`, so a setter on `response` is the last chance to log the invocation.
 */
export function watchEarlyReturn(request: MiddyRequest, listener: EarlyReturnListener): void {
  let response = request.response
  let handlerHasRun = false
  let detected = false
  Object.defineProperty(request, 'response', {
    enumerable: true,
    get: () => response,
    set(value: unknown) {
      response = value
      if (!hasReturnedEarly(request)) {
        handlerHasRun = true
        return
      }
      if (detected || listener.hasAnswered || value !== request.earlyResponse) return
      detected = true
      // Removed for the moment: if the listener throws, middy 6 would otherwise still answer with the early response.
      delete request.earlyResponse
      const pending = listener.notifySkipped(handlerHasRun)
      request.earlyResponse = value
      if (!(pending instanceof Promise)) {
        listener.finish()
        return
      }
      // middy only has to return the response now, and returning a promise of the response makes the caller wait.
      response = pending.then(() => {
        response = value
        listener.finish()
        return response
      })
    },
  })
}
