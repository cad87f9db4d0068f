import type { Metrics } from '@aws-lambda-powertools/metrics'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import { positive } from '../errors/options.ts'
import { measuresOf } from './measures.ts'
import { defaultPublisher, publisherFor } from './publisher.ts'
import { recordOf } from './record.ts'

export interface TimingOptions {
  /** The `operation` dimension. Default: the endpoint's name, else the route, else the function's name. */
  name?: string
  /** Default: `POWERTOOLS_METRICS_NAMESPACE`, else `middy-aspects`. */
  namespace?: string
  /** Your own Powertools instance, instead of a `new Metrics()`. What the handler adds to it joins the invocation's record. */
  metrics?: Metrics
  /** Logs a warning for an invocation that takes longer. Default 1000, and none for a consumer. */
  slowMs?: number
  serverTiming?: boolean
}

/**
 * Emits one EMF record per invocation, and a `Server-Timing` header.
 * @example middy().use(timing({ namespace: 'Shop', slowMs: 300 }))
 */
export function timing({ name, namespace, metrics, slowMs, serverTiming = true }: TimingOptions = {}): Middleware {
  if (slowMs !== undefined) positive('timing: slowMs', slowMs)
  const publish = metrics ? publisherFor(metrics) : defaultPublisher(namespace)
  const responseHeaders = serverTiming ? { 'server-timing': 'Where the time went, in milliseconds.' } : undefined

  const publishes = { namespace, operation: name, elsewhere: metrics !== undefined }
  const description = { name: 'timing', provides: ['metrics'], joinsLate: true, publishes, responseHeaders }
  return defineMiddleware(description, (call) => {
    const measures = measuresOf(call)
    // Under a router, the outer chain's `timing` already measures this invocation.
    if (measures.publisher) return undefined
    measures.publisher = metrics ?? true
    return {
      end(outcome) {
        const { duration } = outcome
        if (serverTiming) {
          let header = ''
          for (const [span, time] of measures.spans) header += `${span};dur=${time.toFixed(1)}, `
          call.setHeader('server-timing', `${header}total;dur=${duration}`)
        }
        // A consumer's duration depends on its batch size, so it has no default limit.
        const limit = slowMs ?? (call.handler && !call.handler.route ? Number.POSITIVE_INFINITY : 1000)
        if (duration > limit) call.log('warn', 'Slow invocation', { took: duration, slowMs: limit })
        publish(recordOf(name ?? call.operation, call, outcome), call)
      },
    }
  })
}
