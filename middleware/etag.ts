import { defineMiddleware, type Middleware } from './core/define.ts'
import { PreconditionFailedError } from './errors/classes.ts'
import { listsEtag, notModified } from './events/http/conditional.ts'
import type { HttpEvent } from './events/http/event.ts'
import { httpOf } from './events/http/helpers.ts'
import { getHeader, setHeader } from './events/http/response.ts'
import { toJson } from './events/json.ts'
import { digest } from './stores/digest.ts'

const tagOf = (text: string): string => `"${digest(text)}"`

/** The ETag that `etag()` gives a response with this value as its JSON body. */
export function etagOf(value: unknown): string {
  return tagOf(toJson(value) ?? '')
}

/**
 * Adds a strong `ETag` to each 200 or 201 response that has none, and answers a matching `If-None-Match` with 304.
 * @example endpoint('GET /orders/{id}').use(etag())
 */
export function etag(): Middleware {
  const responseHeaders = { etag: 'Names this version of the body.' }
  return defineMiddleware({ name: 'etag', httpOnly: true, statuses: [304], responseHeaders }, (call) => ({
    after() {
      const response = call.reply()
      if (!call.request || !response?.body || (response.statusCode !== 200 && response.statusCode !== 201)) return
      if (!getHeader(response, 'etag')) setHeader(response, 'etag', tagOf(response.body))
      call.result = notModified(call.request, response) ?? response
    },
  }))
}

/**
 * Optimistic locking: throws a 412 error if the request's `If-Match` or `If-None-Match` condition fails for `current`.
 * Pass `undefined` as `current` if the item does not exist.
 * @example ifMatch(event, await orders.find(id))
 */
export function ifMatch(event: HttpEvent, current: unknown): void {
  const { 'if-match': wanted, 'if-none-match': unwanted } = httpOf(event).headers
  if (wanted === undefined && unwanted === undefined) return
  const tag = current == null ? undefined : etagOf(current)
  if (wanted !== undefined && !(tag && listsEtag(wanted, tag, 'strong'))) {
    throw new PreconditionFailedError('If-Match does not name the current version. Read it again and retry.')
  }
  if (unwanted !== undefined && tag && listsEtag(unwanted, tag, 'weak')) {
    throw new PreconditionFailedError('It exists already, which If-None-Match rules out.')
  }
}
