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

/** @param audience who else, besides what the request says, may get the same answer */
export function cacheKey(call: Call, request: HttpRequest, vary: readonly string[], audience: unknown): string {
  const headers = ['host', ...vary].map((name) => request.headers[name])
  return digest(canonicalJson([call.operation, request.clientPath, request.query, headers, audience]))
}

/** One person with two tokens of different rights, or for different tenants, may be shown different things. */
export function personOf(call: Call): unknown[] {
  return [callerIdentity(call), call.caller?.scopes, call.caller?.roles, stableClaims(call)]
}

/** Stands for the request headers that the response says it depends on, such as `Origin` after CORS. */
export function variantOf(response: HttpResponse, request: HttpRequest): string {
  const names = getHeader(response, 'vary')?.toLowerCase().split(',')
  return names ? digest(JSON.stringify(names.map((name) => request.headers[name.trim()]))) : ''
}

/** For how many seconds the response itself allows being served again. Not above 0 if it may not be kept. */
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
