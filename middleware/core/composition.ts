import type { Context } from 'aws-lambda'
import type { Awaitable } from './awaitable.ts'
import type { MiddyRequest } from './middy/request.ts'

/** Any middy middleware, whatever type its request has. */
export interface AnyMiddleware {
  before?: (request: never) => unknown
  after?: (request: never) => unknown
  onError?: (request: never) => unknown
}

/** What a middleware adds to the event, and what it wants the handler to return. */
export type EventOf<M> = M extends { before?: (request: infer R) => unknown }
  ? R extends { event: infer TEvent }
    ? 0 extends 1 & TEvent
      ? unknown
      : TEvent
    : unknown
  : unknown
export type ResultOf<M> = M extends { description: unknown; '~result'?: infer TResult } ? TResult : unknown

export type EventsOf<M> = M extends readonly [infer First, ...infer Rest] ? EventOf<First> & EventsOf<Rest> : unknown
export type ResultsOf<M> = M extends readonly [infer First, ...infer Rest] ? ResultOf<First> & ResultsOf<Rest> : unknown

export type Hook<TEvent> = (request: MiddyRequest<TEvent>) => unknown

export type Handler<TEvent, TResult> = (
  event: TEvent,
  context: Context,
  options: { readonly signal: AbortSignal },
) => Awaitable<TResult>
