import type { HttpEvent } from './event.ts'
import { matchPath } from './paths.ts'
import { type HttpRequest, queryString, readRequest, sharedRequestOf } from './request.ts'
import type { Reply } from './response.ts'

/** The HTTP request in an event. Throws if the event is not HTTP. */
export function httpOf(event: HttpEvent): HttpRequest {
  const http = sharedRequestOf(event) ?? readRequest(event)
  if (!http) throw new TypeError('This helper needs an HTTP event.')
  return http
}

/** A request in one shape, whichever service delivered it. */
export interface RequestView {
  method: string
  /** Without the stage. */
  path: string
  /** Names are in lower case. */
  headers: Record<string, string | undefined>
  /** The body's media type, in lower case and without parameters. */
  mediaType: string
  /** As the client sent them. */
  bytes(): Uint8Array
  /** The bytes without their `Content-Encoding`. Throws 413 beyond `maxBytes`, by default 6 MB. */
  content(maxBytes?: number): Uint8Array
  /** Whether the path fits a template such as `/orders/{id}`. */
  fits(template: string): boolean
}

/**
 * Reads what `validate` does not cover, such as a body that is not JSON.
 * @example const file = requestOf(event).bytes()
 */
export function requestOf(event: HttpEvent): RequestView {
  const request = httpOf(event)
  const { method, path, headers, body } = request
  return {
    method,
    path,
    headers,
    mediaType: body.mediaType,
    bytes: () => request.originalBytes,
    content: (maxBytes) => body.content(maxBytes),
    fits: (template) => matchPath(template, path) !== undefined,
  }
}

/**
 * 201, with a `Location` that works from the client's side of a stage.
 * @example return created(event, `/orders/${order.id}`, order)
 */
export function created<T>(event: HttpEvent, path: string, body: T): Reply<T> {
  return { statusCode: 201, headers: { location: httpOf(event).basePath + path }, body }
}

/**
 * 200, with a `Link` to the same request at `cursor` if there is one.
 * @example return page(event, orders, nextCursor)
 */
export function page<T>(
  event: HttpEvent,
  body: T | string,
  cursor?: string,
  headers: Record<string, string> = {},
): Reply<T> {
  if (cursor === undefined) return { statusCode: 200, headers, body }
  const { href, query } = httpOf(event)
  const link = `<${href}?${queryString({ ...query, cursor: [cursor] })}>; rel="next"`
  return { statusCode: 200, headers: { ...headers, link }, body }
}
