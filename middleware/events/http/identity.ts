import { jsonOrText } from '../json.ts'
import type { HttpRequest } from './request.ts'

/** Someone whose identity was verified, by the gateway or by `authenticate`. */
export interface Caller {
  /** The token's `sub`, a Lambda authorizer's principal, or an IAM ARN. */
  id: string
  scopes: string[]
  roles: string[]
  claims: Record<string, unknown>
}

export type Claims = Record<string, unknown>

interface Authorizer extends Claims {
  jwt?: { claims?: Claims; scopes?: string[] | null }
}

/** The claims that the gateway verified. */
export function gatewayClaims({ event }: HttpRequest): Claims | undefined {
  const context = event.requestContext
  const authorizer = context?.authorizer as Authorizer | null | undefined
  // Accept only objects. A REST API puts a Lambda authorizer's context fields directly in `authorizer`, as strings, and
  // one of them could be called `jwt` or `claims`.
  const part = (name: string): Claims | undefined =>
    (typeof authorizer?.[name] === 'object' && (authorizer[name] as Claims)) || undefined
  if (part('jwt')) return { scope: authorizer?.jwt?.scopes ?? undefined, ...authorizer?.jwt?.claims }
  if (authorizer) return part('claims') ?? part('lambda') ?? part('iam') ?? authorizer
  // The test button in the AWS console skips the authorizer and passes the console user's ARN. That user is not a
  // caller.
  const userArn = context?.stage === 'test-invoke-stage' ? undefined : context?.identity?.userArn
  return userArn ? { userArn } : undefined
}

/**
 * Parses a list claim that has been flattened to a string: `[a b]` by an HTTP API, `a,b` by a REST API, or JSON by many
 * Lambda authorizers.
 */
function listOf(claim: unknown, separator: RegExp): string[] {
  if (Array.isArray(claim)) return claim.filter((item) => typeof item === 'string')
  if (typeof claim !== 'string') return []
  if (!claim.startsWith('[') || !claim.endsWith(']')) return claim.split(separator).filter(Boolean)
  if (claim.startsWith('["')) {
    try {
      return listOf(JSON.parse(claim), separator)
    } catch {
      return []
    }
  }
  return claim.slice(1, -1).split(/,? +/).filter(Boolean)
}

/**
 * The unverified claims of every JWT in the request's headers and query. Any of them may be the token that the gateway
 * verified.
 */
function tokensIn({ headers, query }: HttpRequest): Claims[] {
  const text = [...Object.values(headers), ...Object.values(query).flat()].join(' ')
  // `{"` is `ey` in base64.
  const payloads = text.match(/(?<=\.)ey[\w-]+/g) ?? []
  return payloads.map((payload) => Object(jsonOrText(Buffer.from(payload, 'base64url').toString())))
}

/**
 * Reads a list claim, and drops the false entries that come from splitting its flattened form: `[Printer admin]` may
 * have been one group. A token in the request has the original list. That token may not be the verified one, so it is
 * used only to remove entries, never to add any.
 */
function readListClaim(claims: Claims, name: string, separator: RegExp, tokens: () => Claims[]): string[] {
  const flat = claims[name]
  let names = listOf(flat, separator)
  if (typeof flat !== 'string' || names[0] === flat) return names
  for (const { [name]: list } of tokens()) {
    if (!Array.isArray(list)) continue
    const isSame = [' ', ',', ', '].some(
      (delimiter) => flat === list.join(delimiter) || flat === `[${list.join(delimiter)}]`,
    )
    if (isSame) names = names.filter((candidate) => list.includes(candidate))
  }
  return names
}

/** Builds the caller from verified claims. Undefined if the claims have no caller id. */
export function callerFrom(
  claims: Claims | undefined,
  request: HttpRequest | undefined,
  rolesClaim = 'cognito:groups',
): Caller | undefined {
  const id = claims?.sub ?? claims?.principalId ?? claims?.userArn ?? claims?.userId ?? claims?.client_id
  if (!claims || !((typeof id === 'string' && id !== '') || typeof id === 'number')) return undefined
  let sent: Claims[] | undefined
  const tokens = (): Claims[] => {
    sent ??= request ? tokensIn(request) : []
    return sent
  }
  return {
    id: String(id),
    scopes: readListClaim(claims, claims.scope == null ? 'scp' : 'scope', / +/, tokens),
    roles: readListClaim(claims, rolesClaim, /, */, tokens),
    claims,
  }
}
