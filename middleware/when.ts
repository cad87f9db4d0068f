import { type Awaitable, andThen } from './core/awaitable.ts'
import type { AnyMiddleware, EventOf } from './core/composition.ts'
import type { Middleware } from './core/define.ts'
import { adopt } from './core/middy/adopt.ts'
import type { Hooks, MiddyRequest } from './core/middy/request.ts'
import type { HttpEvent } from './events/http/event.ts'

/**
 * Applies any middy middleware only to the invocations for which `predicate` holds. It is asked once for each.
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

  function ask(request: MiddyRequest): Awaitable<boolean> {
    // A predicate that throws has decided against, and is not asked again in `onError`.
    decisions.set(request, false)
    return predicate(request.event as TEvent)
  }

  /** An earlier middleware threw, so the event may lack what the predicate reads. That must not hide the error. */
  async function askAfterError(request: MiddyRequest): Promise<boolean> {
    try {
      return await ask(request)
    } catch {
      return false
    }
  }

  const inner = (middleware as Partial<Middleware>).description
  return {
    description: { name: 'other', ...inner, conditional: true },
    before: guarded(before, ask),
    after: guarded(after, ask),
    onError: guarded(onError, askAfterError),
  }
}
