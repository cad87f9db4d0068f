import { errors, type JWTPayload, jwtVerify, SignJWT } from 'jose'

const LIFETIME_SECONDS = 86_400

/** Issues and verifies local tokens, in place of the app's token issuers and the gateway's authorizer. */
export class Tokens {
  readonly #key: Uint8Array

  constructor(key: Uint8Array) {
    this.#key = key
  }

  async issue(claims: JWTPayload): Promise<object> {
    const iat = Math.floor(Date.now() / 1000)
    const token = await new SignJWT({ iat, exp: iat + LIFETIME_SECONDS, ...claims })
      .setProtectedHeader({ alg: 'HS256' })
      .sign(this.#key)
    return { access_token: token, token_type: 'Bearer', expires_in: LIFETIME_SECONDS }
  }

  /** The claims of a valid token as an HTTP API passes them on: all as text, a list as `[a b]`. */
  async verify(authorization: string | undefined): Promise<Record<string, string> | undefined> {
    let payload: JWTPayload
    try {
      ;({ payload } = await jwtVerify(authorization?.replace(/^Bearer /i, '') ?? '', this.#key, {
        algorithms: ['HS256'],
      }))
    } catch (error) {
      if (error instanceof errors.JOSEError) return undefined
      throw error
    }
    return Object.fromEntries(
      Object.entries(payload).map(([name, value]) => [
        name,
        Array.isArray(value) ? `[${value.join(' ')}]` : String(value),
      ]),
    )
  }
}
