import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'

/** The metrics that `timing` emits. The dashboard and the alarms are built from the same names. */
export const METRICS = {
  count: 'Count',
  latency: 'Latency',
  clientError: 'Status4xx',
  fault: 'Status500',
  outage: 'Status503',
  coldStart: 'ColdStart',
  recordsDone: 'RecordsDone',
  recordsFailed: 'RecordsFailed',
  recordsReplayed: 'RecordsReplayed',
} as const

export const OPERATION_DIMENSION = 'operation'

/** The counters and spans of one invocation. Under `consumer`, all records of a batch add to the same totals. */
export interface Measures {
  counters: Map<string, number>
  spans: Map<string, number>
  /** The spans that appear in `Server-Timing` only, and are not published as metrics. */
  unpublished?: Set<string>
  /** Set by `timing`: the user's Powertools instance, or true for the default one. */
  publisher?: object | true
}

const newMeasures = (): Measures => ({ counters: new Map(), spans: new Map() })

export function measuresOf(call: Call): Measures {
  return (call.batch ?? call).state(newMeasures)
}

/**
 * The most counters, and the most spans, for one invocation. An EMF record holds 100 metrics, and a second record would
 * count the invocation twice.
 */
const MAX_NAMES = 40

function add(totals: Map<string, number>, name: string, value: number): void {
  if (typeof name !== 'string' || !Number.isFinite(value)) return
  // Keep only the characters that are valid both in a metric name and in a Server-Timing token.
  const token = name.slice(0, 100).replace(/[^\w.-]/g, '_')
  const total = (totals.get(token) ?? 0) + value
  if (token && Number.isFinite(total) && (totals.has(token) || totals.size < MAX_NAMES)) totals.set(token, total)
}

/**
 * Adds to a counter in the invocation's metric record.
 * @example count('OrdersPlaced')
 */
export function count(name: string, value = 1): void {
  const call = currentCall()
  if (call) add(measuresOf(call).counters, name, value)
}

/**
 * Times `work`, which may be sync or async. The duration goes into the `Server-Timing` header and, unless `metric` is
 * false, into the metric `<name>Time`. The durations of spans with the same name are added together.
 * @example const quote = await span('pricing', () => fetchQuote(sku))
 */
export function span<T>(name: string, work: () => T, { metric = true }: { metric?: boolean } = {}): T {
  const call = currentCall()
  if (!call) return work()
  const measures = measuresOf(call)
  if (!metric) measures.unpublished = new Set(measures.unpublished).add(name)
  const startedAt = performance.now()
  const stop = (): void => add(measures.spans, name, performance.now() - startedAt)
  let result: T
  try {
    result = typeof name === 'string' ? call.step({ kind: 'span', name }, work) : work()
  } catch (error) {
    stop()
    throw error
  }
  if (result instanceof Promise) return result.finally(stop) as T
  stop()
  return result
}
