import type { Context } from 'aws-lambda'

/** The request object that middy hands to each hook. */
export interface MiddyRequest<TEvent = unknown> {
  event: TEvent
  context: Context
  response: unknown
  earlyResponse?: unknown
  error: unknown
  internal: object
}

/** Any middy middleware. */
export interface Hooks<TEvent = unknown> {
  before?: (request: MiddyRequest<TEvent>) => unknown
  after?: (request: MiddyRequest<TEvent>) => unknown
  onError?: (request: MiddyRequest<TEvent>) => unknown
}

/** A request like middy's own, for calling hooks outside a middy chain. */
export function newRequest(event: unknown, context: Context): MiddyRequest {
  return { event, context, response: undefined, error: undefined, internal: {} }
}
