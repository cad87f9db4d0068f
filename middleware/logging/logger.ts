import type { Logger } from '@aws-lambda-powertools/logger'
import type { Level } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { scrub } from '../redaction/scrub.ts'
import { LineWriter } from './line-writer.ts'
import { type LogState, logState } from './state.ts'

/** Writes one line whose fields are already scrubbed. */
export type Sink = (keys: object | undefined, level: Level, message: string, fields: object) => void

const currentState = (): LogState | undefined => currentCall()?.state(logState)

let ours: LineWriter | undefined

/** Our own logger, made on first use so that importing the package does nothing. */
export function ownLogger(): LineWriter {
  ours ??= new LineWriter()
  return ours
}

export const defaultSink: Sink = (keys, level, message, fields) => {
  ownLogger().write(keys, level, message, fields)
}

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'critical'] as const

const sinks = /* @__PURE__ */ new WeakMap<Logger, Sink>()

/**
 * Makes a user's logger keep its temporary keys per invocation. Powertools keeps them per instance, unless the
 * runtime has opened an InvokeStore, so overlapping invocations would read each other's.
 */
export function sinkFor(instance: Logger): Sink {
  const known = sinks.get(instance)
  if (known) return known
  const write = Object.fromEntries(LEVELS.map((level) => [level, instance[level].bind(instance)])) as Pick<
    Logger,
    (typeof LEVELS)[number]
  >
  for (const level of LEVELS) {
    instance[level] = (input, ...extra) => {
      const keys = currentState()?.keys
      if (!keys) return write[level](input, ...extra)
      const log = write[level] as (input: unknown, ...extra: unknown[]) => void
      try {
        if (typeof input === 'string') log(input, keys, ...extra)
        else log({ ...keys, ...input, message: input.message }, ...extra)
      } catch {
        log('A line could not be logged as given', keys, { given: scrub([input, ...extra]) })
      }
    }
  }

  const { appendKeys, removeKeys, resetKeys, getCorrelationId, createChild } = instance
  instance.appendKeys = (keys) => {
    if (currentCall()) addKeys(keys)
    else appendKeys.call(instance, keys)
  }
  instance.removeKeys = (names) => {
    const keys = currentState()?.keys
    if (!keys) removeKeys.call(instance, names)
    else for (const name of names) delete keys[name]
  }
  instance.resetKeys = () => {
    const keys = currentState()?.keys ?? {}
    for (const name in keys) if (!OWN_KEYS.test(name)) delete keys[name]
    resetKeys.call(instance)
  }
  instance.getCorrelationId = () => {
    return currentState()?.keys.correlation_id ?? getCorrelationId.call(instance) ?? currentCall()?.id
  }
  instance.createChild = (options) => {
    const child = createChild.call(instance, options)
    sinkFor(child)
    return child
  }

  const sink: Sink = (keys, level, message, fields) => write[level](message, { ...keys, ...fields })
  sinks.set(instance, sink)
  return sink
}

const OWN_KEYS = /^(correlationId|recordId|loggedApiName|cold_start|function_name|function_request_id)$/

/** The keys that every line of an invocation carries. Lambda's own are named as Powertools names them. */
export function ownKeys({ id, coldStart, context, delivery }: Call, name: string): Record<string, unknown> {
  return {
    correlationId: id,
    recordId: scrub(delivery?.message?.id),
    loggedApiName: name,
    cold_start: coldStart,
    function_name: context.functionName,
    function_request_id: context.awsRequestId,
  }
}

/** Scrubs the fields of a line. Powertools drops its reserved names with a warning, so they get a prefix. */
export function lineFields(fields: unknown, redact?: ReadonlySet<string>): Record<string, unknown> {
  const clean = scrub(fields, redact)
  if (typeof clean !== 'object' || clean === null || Array.isArray(clean)) return { extra: clean }
  const record = clean as Record<string, unknown>
  for (const name of ['level', 'message', 'timestamp', 'service', 'sampling_rate']) {
    if (name in record) {
      record[`_${name}`] = record[name]
      delete record[name]
    }
  }
  return record
}

function addKeys(keys: Record<string, unknown>): void {
  const state = currentState()
  if (state) Object.assign(state.keys, lineFields(keys, state.redact))
}

type Write = (message: string, fields?: object) => void

function writer(level: Level): Write {
  return (message, given = {}) => {
    try {
      const state = currentState()
      const fields = given instanceof Error ? { error: given } : given
      const text = typeof message === 'string' ? message : String(JSON.stringify(scrub(message)))
      if (state?.write) state.write(level, text, fields)
      else defaultSink(state?.keys, level, scrub(text) as string, lineFields(fields))
    } catch {
      defaultSink(undefined, level, 'A line could not be logged', {})
    }
  }
}

/**
 * Logs from handler code, through the logger of `logging`. Lines carry the invocation's id and keys, are redacted and
 * capped, and never throw. Keys from `appendKeys` last until the invocation ends.
 * @example logger.info('Order placed', { orderId })
 */
export const logger: Record<Level, Write> & { appendKeys(keys: Record<string, unknown>): void } = {
  debug: /* @__PURE__ */ writer('debug'),
  info: /* @__PURE__ */ writer('info'),
  warn: /* @__PURE__ */ writer('warn'),
  error: /* @__PURE__ */ writer('error'),
  appendKeys: addKeys,
}
