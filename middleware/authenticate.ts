import { JwtVerifier } from 'aws-jwt-verify'
import { JwksValidationError, JwtExpiredError } from 'aws-jwt-verify/error'
import { SimpleJwksCache } from 'aws-jwt-verify/jwk'
import { defineMiddleware, type Middleware } from './core/define.ts'
import { ServiceUnavailableError, UnauthorizedError } from './errors/classes.ts'
import { positive } from './errors/options.ts'
import { type Caller, type Claims, callerFrom } from './events/http/identity.ts'

export interface AuthenticateOptions {
  /** The value that a token's `iss` claim must have. */
  issuer: string
  /** Compared with the token's `aud`, or with `client_id` if it has no `aud`, as in Cognito's access tokens. */
  audience: string | readonly string[]
  /**
   * The URL of the issuer's public keys. Must use HTTPS, except on localhost. Default:
   * `<issuer>/.well-known/jwks.json`.
   */
  jwksUri?: string
  /** The claim that lists the caller's roles. Default `cognito:groups`. */
  rolesClaim?: string
  /** How long to wait for the public keys. Default 2000. */
  timeoutMs?: number
  /** How far in the future a token's `nbf` may be. It does not apply to the token's expiry. Default 5. */
  clockToleranceSeconds?: number
}

function keysUnavailable(cause: unknown): ServiceUnavailableError {
  return new ServiceUnavailableError('The keys that verify tokens cannot be fetched for the moment. Try again.', {
    cause,
  })
}

function invalidToken(detail: string, cause?: unknown): UnauthorizedError {
  return new UnauthorizedError(detail, { cause, headers: { 'www-authenticate': 'Bearer error="invalid_token"' } })
}

/**
 * Verifies the request's bearer JWT and sets `event.caller`. Use it when no gateway authorizer verifies tokens, for
 * example behind a Function URL or a load balancer.
 * @example authenticate({ issuer: 'https://login.example.com', audience: 'orders' })
 */
export function authenticate({
  issuer,
  audience,
  jwksUri = `${issuer?.replace(/\/$/, '')}/.well-known/jwks.json`,
  rolesClaim,
  timeoutMs = 2000,
  clockToleranceSeconds = 5,
}: AuthenticateOptions): Middleware<{ caller: Caller }> {
  const audiences = [audience].flat().filter(Boolean)
  if (!issuer || audiences.length === 0) throw new TypeError('authenticate needs an issuer and an audience.')
  if (!/^(https:\/\/|http:\/\/(127\.0\.0\.1|localhost|\[::1\])(:\d+)?\/)/.test(jwksUri)) {
    throw new TypeError(`authenticate: the key set must be served over HTTPS, not from ${jwksUri}.`)
  }
  positive('authenticate: timeoutMs', timeoutMs)
  if (clockToleranceSeconds !== 0) positive('authenticate: clockToleranceSeconds', clockToleranceSeconds)

  async function fetchKeys(uri: string): Promise<ArrayBuffer> {
    try {
      const response = await fetch(uri, { signal: AbortSignal.timeout(timeoutMs), redirect: 'error' })
      if (!response.ok) throw new Error(`The key set answered ${response.status}.`)
      return await response.arrayBuffer()
    } catch (error) {
      throw keysUnavailable(error)
    }
  }
  const jwksCache = new SimpleJwksCache({ fetcher: { fetch: fetchKeys } })
  const verifier = JwtVerifier.create(
    { issuer, jwksUri, audience: null, graceSeconds: clockToleranceSeconds },
    { jwksCache },
  )

  async function verify(token: string): Promise<Claims> {
    try {
      return await verifier.verify(token)
    } catch (error) {
      if (error instanceof ServiceUnavailableError) throw error
      if (error instanceof JwksValidationError) throw keysUnavailable(error)
      throw invalidToken(error instanceof JwtExpiredError ? 'The token has expired.' : 'The token is not valid.', error)
    }
  }

  const description = {
    name: 'authenticate',
    httpOnly: true,
    statuses: [401],
    verifiesTokens: true,
    precedes: ['reuse'],
  }
  return defineMiddleware(description, async (call) => {
    const token = /^Bearer +(\S+)$/i.exec(call.request?.headers.authorization?.trim() ?? '')?.[1]
    if (!token) throw new UnauthorizedError('This request needs a bearer token.')
    const claims = await verify(token)
    const audienceMatches = [claims.aud ?? claims.client_id].flat().some((name) => audiences.includes(name as string))
    const caller = callerFrom(claims, undefined, rolesClaim)
    if (!audienceMatches || !caller || claims.exp === undefined) throw invalidToken('The token is not valid.')
    // The verifier applies the clock tolerance to `exp` too, so check the expiry again without it.
    if (Number(claims.exp) < Date.now() / 1000) throw invalidToken('The token has expired.')
    call.caller = caller
    call.notes.caller = caller.id.slice(0, 256)
    return { add: { caller } }
  })
}
