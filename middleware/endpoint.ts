import type { Context } from 'aws-lambda'
import type { AnyMiddleware, EventOf, EventsOf, Handler, Hook, ResultOf, ResultsOf } from './core/composition.ts'
import type { Middleware } from './core/define.ts'
import type { EndpointDescription, EndpointOptions } from './core/description.ts'
import { Pipeline } from './core/pipeline.ts'
import type { HttpEvent } from './events/http/event.ts'
import { parametersOf } from './events/http/paths.ts'
import type { Reply } from './events/http/response.ts'
import { logging } from './logging/logging.ts'
import { mapErrors } from './map-errors.ts'
import { timing } from './timing/timing.ts'

/** A Lambda handler, with middy's methods for adding to it. */
export interface Endpoint<TEvent = HttpEvent, TResult = unknown> {
  /** The response has the format that the event requires, so the result type fits any router. */
  <TAnswer = unknown>(event: unknown, context: Context): Promise<TAnswer>
  readonly description: EndpointDescription
  use<TFields, TWanted>(middleware: Middleware<TFields, TWanted, TEvent>): Endpoint<TEvent & TFields, TResult & TWanted>
  use<M extends AnyMiddleware>(middleware: M): Endpoint<TEvent & EventOf<M>, TResult & ResultOf<M>>
  use<const M extends readonly AnyMiddleware[]>(middlewares: M): Endpoint<TEvent & EventsOf<M>, TResult & ResultsOf<M>>
  before(hook: Hook<TEvent>): Endpoint<TEvent, TResult>
  after(hook: Hook<TEvent>): Endpoint<TEvent, TResult>
  onError(hook: Hook<TEvent>): Endpoint<TEvent, TResult>
  handler(handler: Handler<TEvent, TResult | Reply<TResult> | Response>): Endpoint<TEvent, TResult>
}

const ROUTE =
  /^(\$default|(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ANY) (\/|(\/([\w.~:@-]+|\{\w+\}))*(\/([\w.~:@-]+|\{\w+\+?\}))))$/

function checkRoute(route: string): void {
  if (!ROUTE.test(route)) throw new Error(`A route looks like "GET /orders/{id}" or "$default", not "${route}".`)
  const express = /\/:(\w+)/.exec(route)
  if (express) throw new Error(`${route} would match only that very text. Write {${express[1]}} for a parameter.`)
  const names = parametersOf(route)
  if (new Set(names).size < names.length) throw new Error(`${route} has two parameters of one name.`)
}

/**
 * A middy chain with `logging`, `timing` and `mapErrors` on it, whose plain results are sent as JSON.
 * Adding one of those three again replaces it, which is how to give it options.
 * @example endpoint('GET /orders/{id}', { name: 'getOrder' }).use(validate({ path })).handler(({ input }) => …)
 */
export function endpoint(route: string, options: EndpointOptions = {}): Endpoint {
  checkRoute(route)
  const description: EndpointDescription = { ...options, name: options.name ?? route, route, middlewares: [] }
  // mapErrors is innermost, so its `onError` runs first. CORS middlewares only add headers to a response that exists.
  const pipeline = new Pipeline(description, { outer: [logging(), timing()], inner: [mapErrors()] })
  return pipeline.expose((event, context) => pipeline.invoke(event, context)) as Endpoint
}
