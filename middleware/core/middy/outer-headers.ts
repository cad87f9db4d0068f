import { LRUCache } from '@aws-lambda-powertools/commons/utils/lru-cache'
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

const variesByOrigin = (reply: Reply): boolean => /\borigin\b/i.test(getHeader(reply, 'vary') ?? '')

/**
 * On a plain chain, middy skips third-party `after` hooks when a middleware returns early, and the library cannot call
 * them. So this class remembers the last call from each origin that did pass through those hooks, and copies its CORS
 * and security headers to cached and replayed responses.
 */
export class OuterHeaders {
  readonly #lastCalls = new LRUCache<string, Call>({ maxSize: 32 })

  /** Remembers this call as the source of headers for its origin. Call it in `after`. */
  learn(call: Call): void {
    if (call.request && !call.handler && !call.answered) this.#lastCalls.add(call.request.headers.origin ?? '', call)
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
    const sent = handler ? undefined : this.#lastCalls.get(request?.headers.origin ?? '')?.result
    if (!isResponse(sent)) return response
    for (const name of Object.keys({ ...sent.headers, ...sent.multiValueHeaders }).map((key) => key.toLowerCase())) {
      if (POLICY.test(name) && !getHeader(response, name)) setHeader(response, name, getHeader(sent, name))
    }
    if (variesByOrigin(sent) && !variesByOrigin(response)) addVary(response, 'Origin')
    return response
  }
}
