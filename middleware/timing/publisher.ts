import { Metrics } from '@aws-lambda-powertools/metrics'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { type Measures, measuresOf } from './measures.ts'
import { fill, type MetricRecord } from './record.ts'

export type Publisher = (record: MetricRecord, call: Call) => void

/** Publishes through a `new Metrics()`, which is created on first use and reads the environment then. */
export function defaultPublisher(namespace: string | undefined): Publisher {
  let metrics: Metrics | undefined
  return (record, call) => {
    metrics ??= new Metrics({
      namespace: namespace || process.env.POWERTOOLS_METRICS_NAMESPACE?.trim() || 'middy-aspects',
    })
    publisherFor(metrics)(record, call)
  }
}

const publishers = /* @__PURE__ */ new WeakMap<Metrics, Publisher>()

/**
 * Publishes through a Powertools instance. What the handler adds to it is held back until its own invocation ends:
 * Powertools buffers per instance, so overlapping invocations would otherwise publish each other's metrics.
 */
export function publisherFor(metrics: Metrics): Publisher {
  const known = publishers.get(metrics)
  if (known) return known
  const held = new WeakMap<Measures, (() => void)[]>()
  let publishing = false
  for (const method of ['addMetric', 'addDimension', 'addDimensions', 'addMetadata', 'publishStoredMetrics'] as const) {
    const original = metrics[method].bind(metrics) as (...args: unknown[]) => Metrics
    metrics[method] = (...args: unknown[]): Metrics => {
      const call = publishing ? undefined : currentCall()
      const measures = call && measuresOf(call)
      if (measures?.publisher !== metrics) return original(...args)
      if (method !== 'publishStoredMetrics') {
        if (!held.has(measures)) held.set(measures, [])
        held.get(measures)?.push(() => original(...args))
      }
      return metrics
    }
  }
  const publisher: Publisher = (record, call) => {
    publishing = true
    try {
      // The built-in metrics go first, so that a name clash drops the handler's metric and not the whole record.
      fill(metrics, record)
      for (const add of held.get(measuresOf(call)) ?? []) {
        try {
          add()
        } catch (error) {
          call.log('warn', 'A metric was dropped', { error })
        }
      }
      metrics.publishStoredMetrics()
    } finally {
      publishing = false
    }
  }
  publishers.set(metrics, publisher)
  return publisher
}
