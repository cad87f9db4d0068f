import type { HttpEvent } from './event.ts'
import { matchPath } from './paths.ts'
import { type HttpRequest, queryString, readRequest } from './request.ts'
import type { Reply } from './response.ts'
import { sharedRequestOf } from './shared-request.ts'

/** The HTTP request in an event. Throws if the event is not HTTP. */
export function httpOf(event: HttpEvent): HttpRequest {
  const http = sharedRequestOf(event) ?? readRequest(event)
  if (!http) throw new TypeError('This helper needs an HTTP event.')
  return http
}

/** A request in one shape, whichever service delivered it. */
export interface RequestView {
  method: string
  /** The path, without the stage prefix. */
  path: string
  /** Names are in lower case. */
  headers: Record<string, string | undefined>
  /** The body's media type, in lower case and without parameters. */
  mediaType: string
  /** The body exactly as the client sent it. */
  bytes(): Uint8Array
  /** The body, decompressed if it has a `Content-Encoding`. Throws a 413 error above `maxBytes`, by default 6 MB. */
  content(maxBytes?: number): Uint8Array
  /** Whether the path matches a template such as `/orders/{id}`. */
  fits(template: string): boolean
}

/**
 * Gives access to the parts of a request that `validate` does not cover, such as a body that is not JSON.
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
 * A 201 response. Its `Location` is `path` with the API's stage or base path in front.
 * @example return created(event, `/orders/${order.id}`, order)
 */
export function created<T>(event: HttpEvent, path: string, body: T): Reply<T> {
  return { statusCode: 201, headers: { location: httpOf(event).basePath + path }, body }
}

/**
 * A 200 response for one page of a list. If there is a `cursor`, a `Link` header points to the next page.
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
