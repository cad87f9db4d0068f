import { Logger } from '@aws-lambda-powertools/logger'
import type { Level } from '../core/advice.ts'
import { currentCall } from '../core/current.ts'
import { scrub } from '../redaction/scrub.ts'
import { addKeys } from './fields.ts'
import { currentLogState, INVOCATION_KEYS } from './state.ts'

/** Writes one line whose keys and fields are already redacted. */
export type Sink = (keys: object | undefined, level: Level, message: string, fields: object) => void

type LogMethod = (input: unknown, ...extra: unknown[]) => void

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'critical'] as const

let shared: Logger | undefined

/** The logger that is used unless the user passes one. It is created on first use, and reads the environment then. */
export function defaultLogger(): Logger {
  shared ??= new Logger()
  return shared
}

const sinks = /* @__PURE__ */ new WeakMap<Logger, Sink>()

/** Returns the function that writes through `instance`. The first call also ties the instance's keys to the invocation. */
export function sinkFor(instance: Logger): Sink {
  const known = sinks.get(instance)
  if (known) return known
  const original = {} as Record<(typeof LEVELS)[number], LogMethod>
  for (const level of LEVELS) {
    original[level] = instance[level].bind(instance) as LogMethod
    instance[level] = withInvocationKeys(original[level])
  }
  scopeKeysToInvocation(instance)
  const sink: Sink = (keys, level, message, fields) => original[level](message, keys ?? {}, fields)
  sinks.set(instance, sink)
  return sink
}

function withInvocationKeys(log: LogMethod): LogMethod {
  return (input, ...extra) => {
    const keys = currentLogState()?.keys
    if (!keys) return log(input, ...extra)
    try {
      if (typeof input === 'string') log(input, keys, ...extra)
      else log({ ...keys, ...(input as object), message: (input as Error).message }, ...extra)
    } catch {
      log('A line could not be logged as given', keys, { given: scrub([input, ...extra]) })
    }
  }
}

/**
 * Powertools keeps temporary keys per instance, unless the runtime has opened an InvokeStore. Overlapping invocations,
 * and the records of one batch, would then log each other's keys. This keeps them in the invocation's state instead.
 */
function scopeKeysToInvocation(instance: Logger): void {
  const { appendKeys, removeKeys, resetKeys, getCorrelationId, createChild } = instance
  instance.appendKeys = (keys) => {
    if (currentCall()) addKeys(keys)
    else appendKeys.call(instance, keys)
  }
  instance.removeKeys = (names) => {
    const keys = currentLogState()?.keys
    if (!keys) removeKeys.call(instance, names)
    else for (const name of names) delete keys[name]
  }
  instance.resetKeys = () => {
    const keys = currentLogState()?.keys ?? {}
    for (const name in keys) if (!INVOCATION_KEYS.test(name)) delete keys[name]
    resetKeys.call(instance)
  }
  instance.getCorrelationId = () => {
    return currentLogState()?.keys.correlation_id ?? getCorrelationId.call(instance) ?? currentCall()?.id
  }
  instance.createChild = (options) => {
    const child = createChild.call(instance, options)
    sinkFor(child)
    return child
  }
}
