import type { Call } from './core/call.ts'
import { defineMiddleware, type Middleware } from './core/define.ts'
import { HttpError, titleOf } from './errors/classes.ts'
import { classify } from './errors/classify.ts'
import type { Problem } from './errors/problem.ts'
import { type HttpResponse, isResponse, setHeader } from './events/http/response.ts'
import { toJson } from './events/json.ts'
import { scrub } from './redaction/scrub.ts'

/** Maps errors to an HTTP status. `match` is an error class or a predicate. */
export interface ErrorRule {
  match: (abstract new (...args: never[]) => Error) | ((error: unknown) => boolean)
  status: number
  /** The message for the client. Default: the error's message for a 4xx, and the status's title for a 5xx. */
  detail?: string
}

export interface MapErrorsOptions {
  /** Tried in order, before the built-in mapping. */
  rules?: readonly ErrorRule[]
  /** Converts the problem document to a different body, which is sent as `application/json`. */
  format?: (problem: Problem, error: unknown) => unknown
  /** Adds the error's name, message, stack and causes as `exception`. For development only. */
  exposeStack?: boolean
}

/**
 * Turns any thrown value into an `application/problem+json` response. For an event that is not HTTP, the error is
 * rethrown so that Lambda retries.
 * @example middy().use(mapErrors({ rules: [{ match: OutOfStock, status: 409 }] }))
 */
export function mapErrors({ rules = [], format, exposeStack = false }: MapErrorsOptions = {}): Middleware {
  for (const { status } of rules) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`mapErrors: a rule's status must be from 400 to 599, not ${status}.`)
    }
  }

  function respond(call: Call, error: unknown, formatBody: MapErrorsOptions['format']): HttpResponse {
    const httpError = applyRules(call, rules, error) ?? classify(error)
    const problem: Problem = {
      type: 'about:blank',
      title: titleOf(httpError.statusCode),
      status: httpError.statusCode,
      detail: httpError.expose ? httpError.message : 'An unexpected error occurred.',
      instance: call.request?.href ?? '',
      requestId: call.id,
      timestamp: new Date().toISOString(),
    }
    const extra = exposeStack ? { ...httpError.extensions, exception: scrub(error) } : httpError.extensions
    let body: string
    let type = 'application/problem+json'
    try {
      const whole = { ...problem, ...extra, ...problem }
      body = toJson(formatBody ? formatBody(whole, error) : whole) ?? ''
      if (formatBody) type = 'application/json'
    } catch (cause) {
      call.log('error', 'The problem body could not be formatted', { error: cause })
      body = JSON.stringify(problem)
    }
    return { statusCode: httpError.statusCode, headers: { ...httpError.headers, 'content-type': type }, body }
  }

  const description = { name: 'mapErrors', provides: ['problems'], statuses: [500, 503], joinsLate: true }
  return defineMiddleware({ ...description, customErrors: Boolean(format) }, (call) => {
    if (call.source !== 'http') return undefined
    let problem: HttpResponse | undefined
    let ownHeaders: string[] = []
    let lastMapped: unknown[] = []
    function map(): void {
      const error = call.failure?.error
      const formatBody = format ?? call.middlewares.findLast(({ errorBody }) => errorBody)?.errorBody
      const unchanged = lastMapped[0] === error && lastMapped[1] === formatBody
      if (call.result !== undefined && (call.result !== problem || unchanged)) return
      lastMapped = [error, formatBody]
      const next = respond(call, error, formatBody)
      const nextHeaders = Object.keys(next.headers)
      // If the error is mapped a second time, keep the headers that other middlewares (CORS, security headers) added to
      // the first response.
      for (const [name, value] of Object.entries(problem?.headers ?? {})) {
        if (!ownHeaders.includes(name)) setHeader(next, name, value)
      }
      ownHeaders = nextHeaders
      problem = next
      call.result = next
    }
    return {
      after() {
        if (isResponse(call.result)) call.reply()
      },
      onError: map,
      errorChanged: () => problem && map(),
      end({ status, failure }) {
        // The client does not see a 500's message. If the chain has no `logging`, log it here so that it is not lost.
        if (problem && status >= 500 && failure && !call.has('logs'))
          call.log('error', 'Request failed', { status, ...failure })
      },
    }
  })
}

function applyRules(call: Call, rules: readonly ErrorRule[], error: unknown): HttpError | undefined {
  for (const { match, status, detail } of rules) {
    try {
      const isClass = match === Error || match.prototype instanceof Error
      if (isClass ? !(error instanceof match) : !(match as (error: unknown) => boolean)(error)) continue
      const message = detail ?? (status < 500 && error instanceof Error ? error.message : undefined)
      const headers = status === 503 || status === 429 ? { 'retry-after': '1' } : undefined
      return new HttpError(status, message, { expose: true, headers })
    } catch (cause) {
      call.log('error', 'A mapErrors rule threw', { error: cause })
    }
  }
  return undefined
}
