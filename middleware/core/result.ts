import { classify } from '../errors/classify.ts'
import { contentReply, isStreamed } from '../events/http/content.ts'
import { formatResponse, withHeaders } from '../events/http/format.ts'
import { checkSize, type HttpResponse, isResponse, toResponse } from '../events/http/response.ts'
import { type Awaitable, andThen } from './awaitable.ts'
import type { Invocation } from './invocation.ts'
import type { MiddyRequest } from './middy/request.ts'

interface ResultOwner {
  readonly request: MiddyRequest
  readonly invocation: Invocation
  readonly isPlain: boolean
}

/** A chain's result on its way out. The value lives in middy's `request.response`, where any hook may replace it. */
export class Result {
  readonly #chain: ResultOwner
  #reply: HttpResponse | undefined

  constructor(chain: ResultOwner) {
    this.#chain = chain
  }

  /** Reads a `Response`, a `Blob`, bytes or a stream into an HTTP response. A plain chain may stream, so its streams stay. */
  readContent(): Awaitable<void> {
    const { request } = this.#chain
    if (!this.#chain.invocation.http || request.response === this.#reply) return
    const reply = contentReply(request.response, !this.#chain.isPlain)
    if (!reply) return
    return andThen(reply, (whole) => {
      request.response = whole
    })
  }

  /** Converts the result, in place, to a status, headers and a text body. Undefined for streams and events other than HTTP. */
  reply(): HttpResponse | undefined {
    const { request } = this.#chain
    const { http } = this.#chain.invocation
    const current = this.#reply
    if (current && current === request.response && typeof current.body === 'string') return current
    if (!http || isStreamed(request.response)) return undefined
    const reply = toResponse(request.response, !this.#chain.isPlain && !current)
    checkSize(reply, http)
    this.#reply = reply
    request.response = reply
    return reply
  }

  /** The HTTP status of the result. For other events, the status that stands for the result in logs and metrics. */
  get status(): number {
    const { response } = this.#chain.request
    const { http, source, delivery, state } = this.#chain.invocation
    if (http) return this.reply()?.statusCode ?? (isResponse(response) ? response.statusCode : 200)
    const isReportedFailed = (): unknown => delivery?.message && !state.sealed && delivery.failedBy(response)?.length
    return source.statusOf?.(response, undefined) ?? (isReportedFailed() ? 500 : 200)
  }

  /** The status when no middleware has handled the error, so that Lambda gets the error itself. */
  get unhandledStatus(): number {
    const { http, source, state } = this.#chain.invocation
    const error = state.failure?.error
    return http ? 500 : (source.statusOf?.(this.#chain.request.response, error) ?? classify(error).statusCode)
  }

  /** Whether the result must be sent as an HTTP response. If no middleware has had any use for it, it stays as it is. */
  get needsFormatting(): boolean {
    const { http, state, headers, frames } = this.#chain.invocation
    if (!http) return false
    return Boolean(
      this.#reply || state.failure || Object.keys(headers).length > 0 || frames.some(({ advice }) => advice.end),
    )
  }

  /** Adds the invocation's headers, and puts the response in the format of the service that sent the request. */
  format(reply: HttpResponse | undefined): void {
    const { http, headers } = this.#chain.invocation
    this.#chain.request.response =
      reply && http
        ? formatResponse(reply, headers, http, !this.#chain.isPlain && http.method === 'HEAD')
        : withHeaders(this.#chain.request.response, headers)
  }
}
