import type { Call } from '../core/call.ts'

/** What else tells callers apart: the names of claims, or a function of the event. */
export type Scope<TEvent> = string | readonly string[] | ((event: TEvent) => unknown)

/** `org_id`, `tid`, `custom:tenantId`, `https://example.com/workspace` and the like. */
const TENANT_CLAIM =
  /(^|[:/._-])(active|current)?(org|organi[sz]ation|tenant|tid|workspace|account|company|team|realm)[._-]?(id|code|key|slug|name)?$/

/** Claims that tell one token of a caller from the next. */
const TOKEN_CLAIM =
  /^(exp|iat|nbf|auth_time|(origin_)?jti|event_id|nonce|(at|c)_hash|sid|uti|aio|rh|integrationLatency)$/

function claimsWhere({ caller }: Call, wanted: (name: string) => boolean): unknown[] {
  return Object.entries(caller?.claims ?? {})
    .filter(([name, value]) => value != null && wanted(name))
    .sort(([a], [b]) => (a < b ? -1 : 1))
}

/** Tells callers apart: by verified identity, failing that by whatever credentials were sent. Hash it before storing. */
export function callerIdentity({ caller, request }: Call): unknown[] {
  if (caller) return ['caller', caller.claims.iss, caller.id]
  const headers = request?.headers
  return ['credentials', headers?.authorization, headers?.['x-api-key'], headers?.cookie]
}

/** What the `scope` option and `call.tenant` add. Empty if neither is there. */
export function scopeOf<TEvent>(call: Call<TEvent>, scope: Scope<TEvent> | undefined): unknown[] {
  const tenant = call.tenant === undefined ? [] : [call.tenant]
  if (scope === undefined) return tenant
  return [
    ...tenant,
    typeof scope === 'function' ? [scope(call.event)] : claimsWhere(call, (name) => [scope].flat().includes(name)),
  ]
}

/** The claims that name the caller's tenant. They stay the same when a token is refreshed, which others may not. */
export function tenantClaims(call: Call): unknown[] {
  return claimsWhere(call, (name) => TENANT_CLAIM.test(name.toLowerCase()))
}

/** All the claims that an answer could depend on. */
export function stableClaims(call: Call): unknown[] {
  return claimsWhere(call, (name) => !TOKEN_CLAIM.test(name))
}

/** The `callerChanged` advice of a middleware that has made a key of the caller by then. */
export function rejectCallerChange(name: string): () => never {
  return () => {
    throw new Error(
      `The caller or tenant was set after ${name} had used it. Put the middleware that sets it ahead of ${name}.`,
    )
  }
}
