import { type Awaitable, andThen } from './core/awaitable.ts'
import type { AnyMiddleware, EventOf } from './core/composition.ts'
import type { Middleware } from './core/define.ts'
import { adopt } from './core/middy/adopt.ts'
import type { Hooks, MiddyRequest } from './core/middy/request.ts'
import type { HttpEvent } from './events/http/event.ts'

/**
 * Applies a middy middleware only to the invocations for which `predicate` returns true. The predicate is called once
 * for each invocation.
 * @example when((event) => event.headers?.['x-legacy'] === '1', envelope())
 */
export function when<M extends AnyMiddleware, TEvent = HttpEvent>(
  predicate: (event: TEvent) => Awaitable<boolean>,
  middleware: M,
): Middleware<Partial<EventOf<M>>, unknown, TEvent> {
  const { before, after, onError } = adopt(middleware as Hooks)
  const decisions = new WeakMap<MiddyRequest, boolean>()

  function guarded(
    hook: Hooks['before'],
    decide: (request: MiddyRequest) => Awaitable<boolean>,
  ): (request: MiddyRequest) => unknown {
    return (request) =>
      andThen(decisions.get(request) ?? decide(request), (applies) => {
        decisions.set(request, applies)
        return applies ? hook?.(request) : undefined
      })
  }

  function evaluate(request: MiddyRequest): Awaitable<boolean> {
    // Record `false` first, so that a predicate which throws is not called again in `onError`.
    decisions.set(request, false)
    return predicate(request.event as TEvent)
  }

  /**
   * An outer middleware has thrown, so the event may lack fields that the predicate reads. If the predicate throws too,
   * its error must not replace the original error.
   */
  async function evaluateAfterError(request: MiddyRequest): Promise<boolean> {
    try {
      return await evaluate(request)
    } catch {
      return false
    }
  }

  const inner = (middleware as Partial<Middleware>).description
  return {
    description: { name: 'other', ...inner, conditional: true },
    before: guarded(before, evaluate),
    after: guarded(after, evaluate),
    onError: guarded(onError, evaluateAfterError),
  }
}
