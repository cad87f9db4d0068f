import type { Call } from '../core/call.ts'
import { ValidationError } from '../errors/classes.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { fromJson } from '../events/json.ts'
import {
  callerIdentity,
  lambdaTenantOf,
  type Scope,
  scopeValues,
  tenantClaims,
  tenantsOf,
} from '../stores/caller-key.ts'
import { canonicalJson, digest } from '../stores/digest.ts'
import { type FormerKey, ID_PREFIX } from './attempt.ts'

/** The stored key for a name that a caller chose. It belongs to one route, one caller and one tenant. */
export function storedKeys(
  call: Call,
  name: unknown,
  scope: Scope<unknown> | undefined,
): { key: string; formerKeys: FormerKey[] } {
  const owner = [callerIdentity(call), call.request?.method, call.handler?.route ?? call.operation]
  const keyFor = (tenant: unknown[]): string =>
    digest(JSON.stringify([tenant.length > 0 ? [...owner, canonicalJson(tenant)] : owner, name]))

  const claims = call.delivery ? [] : tenantClaims(call)
  const scoped = scopeValues(call, scope)
  const tenants = tenantsOf(call)
  const lambdaTenant = lambdaTenantOf(call)
  const withoutLambdaTenant = [...claims, ...tenants.filter((tenant) => tenant !== lambdaTenant), ...scoped]
  const formerKeys: FormerKey[] = []
  if (lambdaTenant !== undefined) {
    formerKeys.push({ key: keyFor(withoutLambdaTenant), unlessPrefix: ID_PREFIX.withLambdaTenant })
  }
  if (!call.delivery && withoutLambdaTenant.length > 0) {
    formerKeys.push({ key: keyFor([]), unlessPrefix: ID_PREFIX.withTenant })
  }
  return { key: keyFor([...claims, ...tenants, ...scoped]), formerKeys }
}

export function headerKey({ headers }: HttpRequest): string | undefined {
  // The standard sends the key as a quoted string; most clients send it bare.
  const key = headers['idempotency-key']?.trim().replace(/^"(.*)"$/, '$1')
  if (key === undefined || /^[\x20-\x7e]{1,255}$/.test(key)) return key
  const detail = 'An idempotency key has 1 to 255 printable ASCII characters.'
  throw new ValidationError([{ in: 'headers', field: 'idempotency-key', code: 'invalid_format', detail }])
}

/** The body as an outer `validate` parsed it, else as JSON or a form, else as text. */
function payloadOf(call: Call, { body }: HttpRequest): unknown {
  const validated = Object(call.event).input?.body
  if (validated !== undefined) return validated
  const text = body.text() ?? ''
  try {
    // Whatever the media type, because providers also send JSON as text/plain. Long ids keep all their digits.
    return fromJson(text)
  } catch {
    return body.mediaType === 'application/x-www-form-urlencoded' ? Object.fromEntries(new URLSearchParams(text)) : text
  }
}

/** The name that the `key` option gives a request without `Idempotency-Key`, such as a webhook's. */
export function bodyKey(call: Call, request: HttpRequest, key: (payload: unknown) => unknown): unknown[] | undefined {
  if (/^(GET|HEAD|OPTIONS)$/.test(request.method)) return undefined
  const payload = payloadOf(call, request)
  let error: unknown
  try {
    const name = key(payload)
    // With the path, so that two providers that post to /hooks/{provider} can use the same id.
    if (name != null && name !== '')
      return [request.path, typeof name === 'object' ? canonicalJson(name) : String(name)]
  } catch (thrown) {
    // The body does not have the expected shape. Refusing it is left to `validate` or the handler.
    error = thrown
  }
  call.log('warn', "idempotent's key option gave no key, so a repeat of this request would run again", { error })
  return undefined
}
