import type { Logger } from '@aws-lambda-powertools/logger'
import type { Advice, Level, Outcome } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import { ValidationError } from '../errors/classes.ts'
import { dataOf, isResponse } from '../events/http/response.ts'
import { withoutPathSecrets } from '../redaction/path-secrets.ts'
import { scrub } from '../redaction/scrub.ts'
import { lineFields } from './fields.ts'
import { errorOutline, outline } from './outline.ts'
import { defaultLogger, sinkFor } from './powertools.ts'
import { pathFilter, requestFields } from './request-fields.ts'
import { invocationKeys, type LogState, logStateOf } from './state.ts'

export interface LoggingOptions {
  /** Logged as `loggedApiName`. Default: the endpoint's name, else the route, else the function's name. */
  name?: string
  /** Logged as `description`. Default: the endpoint's summary. */
  description?: string
  /** Your own Powertools logger, instead of a `new Logger()`. Its temporary keys become per invocation. */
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
  // At once, so that the user's own calls on the instance are tied to their invocation from the start.
  if (logger) sinkFor(logger)
  const hides = redact.map((key) => key.toLowerCase())
  const hidden = hides.length > 0 ? new Set(hides) : undefined

  const shownOf = (state: LogState): Parameters<typeof requestFields>[1] => ({
    values: !state.hidesValues,
    requestBody,
    requestHeaders,
  })

  function write(call: Call, level: Level, message: string, fields: object): void {
    const state = logStateOf(call)
    sinkFor(state.logger as Logger)(state.keys, level, message, fields)
  }

  /** Writes a `request`, `response` or `exception` line. Each part is redacted and capped by itself, so all have room. */
  function writeOwn(call: Call, state: LogState, level: Level, point: string, parts: Record<string, unknown>): void {
    const { request } = call
    const fields: Record<string, unknown> = { executionPoint: point }
    const summary = description ?? call.handler?.summary
    if (summary) fields.description = summary
    if (request) {
      fields.method = request.method
      fields.path = scrub(pathFilter(call, !state.hidesValues, point !== 'request')(request.clientPath), state.redact)
      fields.sourceIp = request.sourceIp
    }
    if (call.source !== 'http') fields.source = call.source
    for (const key in parts) if (parts[key] !== undefined) fields[key] = scrub(parts[key], state.redact)
    write(call, level, point, withoutPathSecrets(fields, request, state.redact))
  }

  function logOutcome(call: Call, state: LogState, { status, duration, response, failure }: Outcome): void {
    const { delivery } = call
    const parts = { ...lineFields(call.notes, state.redact), status, duration } as Record<string, unknown>
    if (failure)
      parts.error = state.hidesValues ? errorOutline(failure.error, status >= 500) : brief(failure.error, status)
    else if (responseBody) {
      const body = !delivery && isResponse(response) ? (dataOf(response)?.data ?? '[not JSON]') : response
      parts.responseBody = state.hidesValues || delivery?.hasKnownRecords === false ? outline(body) : body
    }
    if (delivery?.isBatch && !failure) parts.failedRecords = delivery.failedBy(response)?.length || undefined
    if (delivery?.message && status >= 400) Object.assign(parts, requestFields(call, shownOf(state)))
    const level = status >= 500 ? 'error' : status >= 400 ? 'warn' : 'info'
    writeOwn(call, state, level, failure ? 'exception' : 'response', parts)
  }

  function logRequest(call: Call, state: LogState, instance: Logger): void {
    // Sampling is decided once per invocation, not for each of its records.
    const invocationState = call.batch ? logStateOf(call.batch) : state
    if (!invocationState.isSamplingDecided) instance.refreshSampleRateCalculation()
    invocationState.isSamplingDecided = true
    if (call.delivery?.message) return
    const shown = shownOf(state)
    // POWERTOOLS_LOGGER_LOG_EVENT adds the headers. The raw event is never logged, because it cannot be redacted reliably.
    shown.requestHeaders ||= instance.getLogEvent()
    writeOwn(call, state, 'info', 'request', requestFields(call, shown))
  }

  function start(call: Call): Advice | undefined {
    const state = logStateOf(call)
    if (hidden) state.redact = state.redact ? new Set([...state.redact, ...hidden]) : hidden
    state.hidesValues ||= !values
    // Under a router, the outer chain's `logging` already logs this invocation.
    if (state.write) {
      state.keys.loggedApiName = name ?? call.operation
      return undefined
    }
    call.setHeader('x-request-id', call.id)
    try {
      state.logger = logger ?? defaultLogger()
    } catch (error) {
      call.log('error', 'Nothing is logged, because a Powertools setting is invalid', { error })
      return undefined
    }
    state.keys = Object.assign(invocationKeys(call, name ?? call.operation), state.keys)
    const log: NonNullable<LogState['write']> = (level, message, given) => {
      const { error } = Object(given)
      const fields = state.hidesValues && error !== undefined ? { ...given, error: errorOutline(error, true) } : given
      const line = [scrub(message, state.redact), lineFields(fields, state.redact)] as [string, object]
      write(call, level, ...withoutPathSecrets(line, call.request, state.redact))
    }
    state.write = log
    try {
      logRequest(call, state, state.logger)
    } catch (error) {
      call.log('warn', 'The request could not be logged', { error })
    }
    return {
      log,
      redact(value) {
        const shown = state.hidesValues && value instanceof Error ? errorOutline(value, true) : value
        return withoutPathSecrets(scrub(shown, state.redact), call.request, state.redact)
      },
      end: (outcome) => logOutcome(call, state, outcome),
    }
  }

  const responseHeaders = { 'x-request-id': 'The correlation id: the one sent, if well formed, or a new one.' }
  return defineMiddleware(
    {
      name: 'logging',
      provides: ['logs'],
      joinsLate: true,
      hides,
      hidesValues: !values || !requestBody,
      responseHeaders,
    },
    start,
  )
}

/** A 4xx error is the client's mistake, so it is logged without its stack. */
function brief(error: unknown, status: number): unknown {
  if (status >= 500 || !(error instanceof Error)) return error
  const errors = error instanceof ValidationError ? error.errors : undefined
  return { name: error.name, message: error.message, errors }
}
