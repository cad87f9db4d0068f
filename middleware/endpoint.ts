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

/** A Lambda handler that also has middy's methods for adding middlewares and hooks. */
export interface Endpoint<TEvent = HttpEvent, TResult = unknown> {
  /**
   * The response's format depends on the event, so the result type is left open. That also lets any router accept it.
   */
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
 * Defines the handler for one HTTP route: a middy chain that already has `logging`, `timing` and `mapErrors`, and that
 * sends returned data as JSON. To give options to one of those three middlewares, add it yourself; yours replaces the
 * built-in one.
 * @example endpoint('GET /orders/{id}', { name: 'getOrder' }).use(validate({ path })).handler(({ input }) => …)
 */
export function endpoint(route: string, options: EndpointOptions = {}): Endpoint {
  checkRoute(route)
  const description: EndpointDescription = { ...options, name: options.name ?? route, route, middlewares: [] }
  // mapErrors is innermost, so its `onError` runs first. CORS middlewares only add headers to a response that exists.
  const pipeline = new Pipeline(description, { outer: [logging(), timing()], inner: [mapErrors()] })
  return pipeline.expose((event, context) => pipeline.invoke(event, context)) as Endpoint
}
