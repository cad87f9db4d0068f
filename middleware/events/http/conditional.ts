import type { HttpRequest } from './request.ts'
import { getHeader, type HttpResponse, setHeader, toResponse } from './response.ts'

const CODING_SUFFIX = /\+(br|gzip)"/g

/**
 * The ETag of a compressed response. HTTP requires it to differ from the uncompressed one's. `listsEtag` ignores the
 * suffix.
 */
export function codedEtag(etag: string, coding: 'br' | 'gzip'): string {
  return etag.replace(/"$/, `+${coding}"`)
}

/** Whether an `If-Match` or `If-None-Match` value matches `etag`. A weak comparison ignores the `W/` prefix. */
export function listsEtag(header: string, etag: string, comparison: 'strong' | 'weak'): boolean {
  if (header.trim() === '*') return true
  const listed: string[] = header.replace(CODING_SUFFIX, '"').match(/(W\/)?"[^"]*"/g) ?? []
  const own = etag.replace(CODING_SUFFIX, '"')
  if (comparison === 'strong') return !own.startsWith('W/') && listed.includes(own)
  const opaque = (tag: string): string => tag.replace(/^W\//, '')
  return listed.map(opaque).includes(opaque(own))
}

/** A 304 to send instead of `response` if the request's `If-None-Match` matches its ETag. Otherwise undefined. */
export function notModified({ method, headers }: HttpRequest, response: HttpResponse): HttpResponse | undefined {
  const ifNoneMatch = headers['if-none-match']
  if (!ifNoneMatch || response.statusCode !== 200 || (method !== 'GET' && method !== 'HEAD')) return undefined
  const etag = getHeader(response, 'etag')
  if (!etag || !listsEtag(ifNoneMatch, etag, 'weak')) return undefined
  const empty = toResponse({ ...response, statusCode: 304, body: '', isBase64Encoded: false }, false)
  for (const name of ['content-type', 'content-length', 'content-encoding']) setHeader(empty, name)
  return empty
}
