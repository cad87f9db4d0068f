import type { Call } from '../core/call.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { getHeader, type HttpResponse, setsCookies } from '../events/http/response.ts'
import { callerIdentity, stableClaims } from '../stores/caller-key.ts'
import { canonicalJson, digest } from '../stores/digest.ts'

/** The directives of a `Cache-Control`, each with its value if it has one. */
export function directivesOf(cacheControl: string | undefined): Map<string, string | undefined> {
  const parts = cacheControl?.toLowerCase().replace(/[\s"]/g, '').split(',') ?? []
  return new Map(parts.map((part) => part.split('=') as [string, string?] as [string, string | undefined]))
}

/** The key of a request's entry. `audience` identifies the callers who may share the entry. */
export function cacheKey(call: Call, request: HttpRequest, vary: readonly string[], audience: unknown): string {
  const headers = ['host', ...vary].map((name) => request.headers[name])
  return digest(canonicalJson([call.operation, request.clientPath, request.query, headers, audience]))
}

/**
 * The caller's part of the key. It includes scopes, roles and claims, because one person with two tokens of different
 * permissions or tenants may get different responses.
 */
export function personOf(call: Call): unknown[] {
  return [callerIdentity(call), call.caller?.scopes, call.caller?.roles, stableClaims(call)]
}

/** A hash of the request headers that the response's `Vary` lists, such as `Origin` when CORS is used. */
export function variantOf(response: HttpResponse, request: HttpRequest): string {
  const names = getHeader(response, 'vary')?.toLowerCase().split(',')
  return names ? digest(JSON.stringify(names.map((name) => request.headers[name.trim()]))) : ''
}

/**
 * For how many seconds the response's own status and headers allow it to be cached. Zero or less if it must not be
 * cached.
 */
export function lifetimeOf(response: HttpResponse, shared: boolean): number {
  const { statusCode } = response
  if (statusCode < 200 || statusCode > 299 || statusCode === 206 || setsCookies(response)) return 0
  if (getHeader(response, 'vary')?.includes('*')) return 0
  const control = directivesOf(getHeader(response, 'cache-control') ?? getHeader(response, 'pragma'))
  if (control.has('no-store') || control.has('no-cache') || (shared && control.has('private'))) return 0
  const maxAge = control.get('s-maxage') ?? control.get('max-age')
  if (maxAge !== undefined) return Number(maxAge) || 0
  const expires = getHeader(response, 'expires')
  return expires === undefined ? Number.POSITIVE_INFINITY : (Date.parse(expires) - Date.now()) / 1000 || 0
}
