import type { Metrics } from '@aws-lambda-powertools/metrics'
import type { Outcome } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { METRICS, measuresOf, OPERATION_DIMENSION } from './measures.ts'

type Measure = [name: string, unit: 'Count' | 'Milliseconds', value: number]

/** What goes into an invocation's one EMF record. */
export interface MetricRecord {
  operation: string
  correlationId: string
  status: number
  measures: Measure[]
}

/** Names that the EMF record already uses. A counter with such a name would corrupt the record or trigger an alarm. */
const RESERVED = /^(_aws|service|operation|status|correlationId|Status(4xx|50[03])|ColdStart)$/

/** Errors and cold starts are emitted only when they happen: CloudWatch charges for each metric that has data. */
export function recordOf(operation: string, call: Call, { status, duration }: Outcome): MetricRecord {
  const { counters, spans, unpublished } = measuresOf(call)
  const measures: Measure[] = [
    [METRICS.count, 'Count', 1],
    [METRICS.latency, 'Milliseconds', duration],
  ]
  if (status === 503) measures.push([METRICS.outage, 'Count', 1])
  else if (status >= 400) measures.push([status >= 500 ? METRICS.fault : METRICS.clientError, 'Count', 1])
  if (call.coldStart) measures.push([METRICS.coldStart, 'Count', 1])
  for (const [name, time] of spans) {
    if (!unpublished?.has(name)) measures.push([`${name}Time`, 'Milliseconds', Math.round(time * 100) / 100])
  }
  for (const [name, value] of counters) {
    const builtIn = RESERVED.test(name) || name in Object.prototype
    const taken = builtIn || measures.some(([other]) => other === name)
    measures.push([taken ? `custom.${name}` : name, 'Count', value])
  }
  return { operation, correlationId: call.id, status, measures }
}

/**
 * CloudWatch charges for each dimension set. By default, metrics are published both per operation and for the whole
 * service. In lean mode, they are published only for the whole service.
 */
export const isLean = (): boolean => process.env.MIDDY_ASPECTS_METRICS === 'lean'

export function fill(metrics: Metrics, { operation, correlationId, status, measures }: MetricRecord): void {
  if (isLean()) metrics.addMetadata(OPERATION_DIMENSION, operation)
  else {
    metrics.addDimensions({ [OPERATION_DIMENSION]: operation })
    metrics.addDimensions({})
  }
  metrics.addMetadata('correlationId', correlationId)
  metrics.addMetadata('status', String(status))
  for (const [name, unit, value] of measures) metrics.addMetric(name, unit, value)
}
