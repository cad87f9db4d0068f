import type { Call } from './core/call.ts'
import { defineMiddleware, type Middleware } from './core/define.ts'
import { HttpError, titleOf } from './errors/classes.ts'
import { classify } from './errors/classify.ts'
import type { Problem } from './errors/problem.ts'
import { type HttpResponse, isResponse, setHeader } from './events/http/response.ts'
import { toJson } from './events/json.ts'
import { scrub } from './redaction/scrub.ts'

/** Gives a status to errors of a class, or to those that a predicate accepts. */
export interface ErrorRule {
  match: (abstract new (...args: never[]) => Error) | ((error: unknown) => boolean)
  status: number
  /** What the client reads. Default: the error's message below 500, the status's title from 500 up. */
  detail?: string
}

export interface MapErrorsOptions {
  /** Tried in order, ahead of the built-in mapping. */
  rules?: readonly ErrorRule[]
  /** Turns the problem into another body, sent as `application/json`. */
  format?: (problem: Problem, error: unknown) => unknown
  /** Adds the error's name, message, stack and causes as `exception`. For development only. */
  exposeStack?: boolean
}

/**
 * Answers any thrown value with `application/problem+json`. Errors of non-HTTP events pass on, so Lambda retries.
 * @example middy().use(mapErrors({ rules: [{ match: OutOfStock, status: 409 }] }))
 */
export function mapErrors({ rules = [], format, exposeStack = false }: MapErrorsOptions = {}): Middleware {
  for (const { status } of rules) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`mapErrors: a rule's status must be from 400 to 599, not ${status}.`)
    }
  }

  function respond(call: Call, error: unknown, shape: MapErrorsOptions['format']): HttpResponse {
    const known = applyRules(call, rules, error) ?? classify(error)
    const problem: Problem = {
      type: 'about:blank',
      title: titleOf(known.statusCode),
      status: known.statusCode,
      detail: known.expose ? known.message : 'An unexpected error occurred.',
      instance: call.request?.href ?? '',
      requestId: call.id,
      timestamp: new Date().toISOString(),
    }
    const extra = exposeStack ? { ...known.extensions, exception: scrub(error) } : known.extensions
    let body: string
    let type = 'application/problem+json'
    try {
      const whole = { ...problem, ...extra, ...problem }
      body = toJson(shape ? shape(whole, error) : whole) ?? ''
      if (shape) type = 'application/json'
    } catch (cause) {
      call.log('error', 'The problem body could not be formatted', { error: cause })
      body = JSON.stringify(problem)
    }
    return { statusCode: known.statusCode, headers: { ...known.headers, 'content-type': type }, body }
  }

  const description = { name: 'mapErrors', provides: ['problems'], statuses: [500, 503], joinsLate: true }
  return defineMiddleware({ ...description, customErrors: Boolean(format) }, (call) => {
    if (call.source !== 'http') return undefined
    let problem: HttpResponse | undefined
    let ownHeaders: string[] = []
    let mapped: unknown[] = []
    function map(): void {
      const error = call.failure?.error
      const shape = format ?? call.middlewares.findLast(({ errorBody }) => errorBody)?.errorBody
      const unchanged = mapped[0] === error && mapped[1] === shape
      if (call.result !== undefined && (call.result !== problem || unchanged)) return
      mapped = [error, shape]
      const next = respond(call, error, shape)
      const nextHeaders = Object.keys(next.headers)
      // On a second mapping, keep what others (CORS, security headers) added to the first.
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
        // Without `logging`, a hidden message would be lost altogether.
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
