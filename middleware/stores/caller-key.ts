import type { Call } from '../core/call.ts'

/** Further values that separate callers: claim names, or a function of the event. */
export type Scope<TEvent> = string | readonly string[] | ((event: TEvent) => unknown)

/**
 * Matches the names of tenant claims, such as `org_id`, `tid`, `custom:tenantId` and `https://example.com/workspace`.
 */
const TENANT_CLAIM =
  /(^|[:/._-])(active|current)?(org|organi[sz]ation|tenant|tid|workspace|account|company|team|realm)[._-]?(id|code|key|slug|name)?$/

/** Claims that change each time a caller's token is refreshed. */
const TOKEN_CLAIM =
  /^(exp|iat|nbf|auth_time|(origin_)?jti|event_id|nonce|(at|c)_hash|sid|uti|aio|rh|integrationLatency)$/

function claimsWhere({ caller }: Call, wanted: (name: string) => boolean): unknown[] {
  return Object.entries(caller?.claims ?? {})
    .filter(([name, value]) => value != null && wanted(name))
    .sort(([a], [b]) => (a < b ? -1 : 1))
}

/**
 * Identifies the caller by their verified identity or, if there is none, by the credentials in the request. The result
 * may contain credentials, so hash it before storing it.
 */
export function callerIdentity({ caller, request }: Call): unknown[] {
  if (caller) return ['caller', caller.claims.iss, caller.id]
  const headers = request?.headers
  return ['credentials', headers?.authorization, headers?.['x-api-key'], headers?.cookie]
}

/** The tenant that Lambda's tenant isolation mode gives the invocation. */
export function lambdaTenantOf({ context }: Call): string | undefined {
  return Object(context).tenantId || undefined
}

/** `call.tenant`, and Lambda's own tenant if a middleware has replaced it with another. */
export function tenantsOf(call: Call): string[] {
  return [...new Set([call.tenant, lambdaTenantOf(call)])].filter((tenant) => tenant !== undefined)
}

/** What the `scope` option adds to a key. Empty without the option. */
export function scopeValues<TEvent>(call: Call<TEvent>, scope: Scope<TEvent> | undefined): unknown[] {
  if (scope === undefined) return []
  return [
    typeof scope === 'function' ? [scope(call.event)] : claimsWhere(call, (name) => [scope].flat().includes(name)),
  ]
}

/** What the tenant and the `scope` option add to a key. Empty if there is neither. */
export function scopeOf<TEvent>(call: Call<TEvent>, scope: Scope<TEvent> | undefined): unknown[] {
  return [...tenantsOf(call), ...scopeValues(call, scope)]
}

/** The claims that name the caller's tenant. Unlike other claims, they stay the same when a token is refreshed. */
export function tenantClaims(call: Call): unknown[] {
  return claimsWhere(call, (name) => TENANT_CLAIM.test(name.toLowerCase()))
}

/** All the claims that a response could depend on: every claim except those that change with each token. */
export function stableClaims(call: Call): unknown[] {
  return claimsWhere(call, (name) => !TOKEN_CLAIM.test(name))
}

/** The `callerChanged` advice of a middleware whose key already depends on the caller. */
export function rejectCallerChange(name: string): () => never {
  return () => {
    throw new Error(
      `The caller or tenant was set after ${name} had used it. Put the middleware that sets it ahead of ${name}.`,
    )
  }
}
