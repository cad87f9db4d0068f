import {
  addVary,
  getHeader,
  type HttpResponse,
  isResponse,
  type Reply,
  setHeader,
  toResponse,
} from '../../events/http/response.ts'
import type { Call } from '../call.ts'

/**
 * CORS and security headers. They can be copied between responses, because they depend on nothing but the request's
 * origin.
 */
const POLICY =
  /^(access-control-|cross-origin-|timing-allow-origin|strict-transport-security|content-security-policy|(referrer|permissions)-policy|origin-agent-cluster|x-(content-type-options|frame-options|xss-protection|dns-prefetch-control|download-options|permitted-cross-domain-policies))/i

/** Clients choose the origin, so the number that is remembered is limited. */
const MAX_ORIGINS = 32

const variesByOrigin = (reply: Reply): boolean => /\borigin\b/i.test(getHeader(reply, 'vary') ?? '')

/**
 * On a plain chain, middy skips third-party `after` hooks when a middleware returns early, and the library cannot call
 * them. So this class remembers the last call from each origin that did pass through those hooks, and copies its CORS
 * and security headers to cached and replayed responses.
 */
export class OuterHeaders {
  readonly #lastCalls = new Map<string, Call>()

  /** Remembers this call as the source of headers for its origin. Call it in `after`. */
  learn(call: Call): void {
    if (!call.request || call.handler || call.answered) return
    this.#remember(call.request.headers.origin ?? '', call)
    const [leastRecent = ''] = this.#lastCalls.keys()
    if (this.#lastCalls.size > MAX_ORIGINS) this.#lastCalls.delete(leastRecent)
  }

  /** A map keeps its keys in insertion order, so this makes the origin the most recently used. */
  #remember(origin: string, call: Call): void {
    this.#lastCalls.delete(origin)
    this.#lastCalls.set(origin, call)
  }

  /** Whether a stored response can go out with the CORS headers that it needs. */
  canServe({ request, handler }: Call, stored: HttpResponse): boolean {
    const origin = request?.headers.origin
    return (
      handler !== undefined ||
      origin === undefined ||
      variesByOrigin(stored) ||
      this.#lastCalls.get(origin)?.ended === true
    )
  }

  /** A copy of the stored response, with the remembered CORS and security headers added. */
  add({ request, handler }: Call, stored: HttpResponse): HttpResponse {
    const response = toResponse(stored, false)
    const origin = request?.headers.origin ?? ''
    const last = handler ? undefined : this.#lastCalls.get(origin)
    const sent = last?.result
    if (!last || !isResponse(sent)) return response
    this.#remember(origin, last)
    for (const name of Object.keys({ ...sent.headers, ...sent.multiValueHeaders }).map((key) => key.toLowerCase())) {
      if (POLICY.test(name) && !getHeader(response, name)) setHeader(response, name, getHeader(sent, name))
    }
    if (variesByOrigin(sent) && !variesByOrigin(response)) addVary(response, 'Origin')
    return response
  }
}
