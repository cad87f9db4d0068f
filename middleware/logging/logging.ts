import type { Logger } from '@aws-lambda-powertools/logger'
import type { Advice, Level, Outcome } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import { ValidationError } from '../errors/classes.ts'
import { dataOf, isResponse } from '../events/http/response.ts'
import { withoutPathSecrets } from '../redaction/path-secrets.ts'
import { scrub } from '../redaction/scrub.ts'
import { defaultSink, lineFields, ownKeys, ownLogger, sinkFor } from './logger.ts'
import { errorOutline, outline } from './outline.ts'
import { pathFilter, requestFields } from './request-fields.ts'
import { type LogState, logState } from './state.ts'

export interface LoggingOptions {
  /** Logged as `loggedApiName`. Default: the endpoint's name, else the route, else the function's name. */
  name?: string
  /** Logged as `description`. Default: the endpoint's summary. */
  description?: string
  /** Your own Powertools logger. Its temporary keys become per invocation. */
  logger?: Logger
  /** Keys to hide at any depth, besides credentials and cookies. */
  redact?: readonly string[]
  /** With `false`, bodies, queries, headers and errors are logged as field names and types, without their values. */
  values?: boolean
  requestBody?: boolean
  requestHeaders?: boolean
  responseBody?: boolean
}

/**
 * Logs one `request` line and exactly one `response` or `exception` line, and returns the id as `x-request-id`.
 * A consumer's record gets only the closing line.
 * @example middy().use(logging({ redact: ['iban'] }))
 */
export function logging({
  name,
  description,
  logger,
  redact = [],
  values = true,
  requestBody = true,
  requestHeaders = false,
  responseBody = false,
}: LoggingOptions = {}): Middleware {
  const sink = logger ? sinkFor(logger) : defaultSink
  const hides = redact.map((key) => key.toLowerCase())
  const hidden = hides.length > 0 ? new Set(hides) : undefined

  const shownOf = (state: LogState): Parameters<typeof requestFields>[1] => ({
    values: !state.outlines,
    requestBody,
    requestHeaders,
  })

  /** Each part is scrubbed by itself, so that a large one leaves room for the others. */
  function writeOwn(call: Call, state: LogState, level: Level, point: string, parts: Record<string, unknown>): void {
    const { request } = call
    const path = request && pathFilter(call, !state.outlines, point !== 'request')(request.clientPath)
    const fields: Record<string, unknown> = {
      executionPoint: point,
      description: description ?? call.handler?.summary,
      method: request?.method,
      path: path && scrub(path, state.redact),
      sourceIp: request?.sourceIp,
      source: call.source === 'http' ? undefined : call.source,
    }
    for (const key in parts) if (parts[key] !== undefined) fields[key] = scrub(parts[key], state.redact)
    sink(state.keys, level, point, withoutPathSecrets(fields, request, state.redact))
  }

  function logOutcome(call: Call, state: LogState, { status, duration, response, failure }: Outcome): void {
    const { delivery } = call
    const parts = { ...lineFields(call.notes, state.redact), status, duration } as Record<string, unknown>
    if (failure)
      parts.error = state.outlines ? errorOutline(failure.error, status >= 500) : brief(failure.error, status)
    else if (responseBody) {
      const body = !delivery && isResponse(response) ? (dataOf(response)?.data ?? '[not JSON]') : response
      parts.responseBody = state.outlines || delivery?.hasKnownRecords === false ? outline(body) : body
    }
    if (delivery?.isBatch && !failure) parts.failedRecords = delivery.failedBy(response)?.length || undefined
    if (delivery?.message && status >= 400) Object.assign(parts, requestFields(call, shownOf(state)))
    writeOwn(
      call,
      state,
      status >= 500 ? 'error' : status >= 400 ? 'warn' : 'info',
      failure ? 'exception' : 'response',
      parts,
    )
  }

  function start(call: Call): Advice | undefined {
    const state = call.state(logState)
    if (hidden) state.redact = state.redact ? new Set([...state.redact, ...hidden]) : hidden
    state.outlines ||= !values
    // Under a router, the outer chain's `logging` has the invocation already.
    if (state.write) {
      state.keys.loggedApiName = name ?? call.operation
      return undefined
    }
    state.keys = Object.assign(ownKeys(call, name ?? call.operation), state.keys)
    const log: NonNullable<LogState['write']> = (level, message, given) => {
      const { error } = Object(given)
      const fields = state.outlines && error !== undefined ? { ...given, error: errorOutline(error, true) } : given
      const line = [scrub(message, state.redact), lineFields(fields, state.redact)] as [string, object]
      sink(state.keys, level, ...withoutPathSecrets(line, call.request, state.redact))
    }
    state.write = log
    call.setHeader('x-request-id', call.id)
    try {
      const used = logger ?? ownLogger()
      used.refreshSampleRateCalculation()
      if (!call.delivery?.message) writeOwn(call, state, 'info', 'request', requestFields(call, shownOf(state)))
    } catch (error) {
      call.log('warn', 'The request could not be logged', { error })
    }
    return {
      log,
      redact(value) {
        const shown = state.outlines && value instanceof Error ? errorOutline(value, true) : value
        return withoutPathSecrets(scrub(shown, state.redact), call.request, state.redact)
      },
      end: (outcome) => logOutcome(call, state, outcome),
    }
  }

  const responseHeaders = { 'x-request-id': 'The correlation id: the one sent, if well formed, or a new one.' }
  return defineMiddleware({ name: 'logging', provides: ['logs'], joinsLate: true, hides, responseHeaders }, start)
}

/** A refusal is no fault of ours, so its stack is noise. */
function brief(error: unknown, status: number): unknown {
  if (status >= 500 || !(error instanceof Error)) return error
  const errors = error instanceof ValidationError ? error.errors : undefined
  return { name: error.name, message: error.message, errors }
}
