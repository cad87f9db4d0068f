// Working beside an OpenTelemetry Lambda layer, which registers the global provider and opens a span around the handler.
import { type Span, SpanKind, trace } from '@opentelemetry/api'
import type { Call } from '../index.ts'

/** Where every copy of `@opentelemetry/api` 1.x in a process looks for the registered provider. */
const GLOBAL_API = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1')

let hasWarned = false

/** The active span, if it is a server span. The API has no `kind`, but the SDK's spans do. */
export function layerServerSpan(): Span | undefined {
  const active = trace.getActiveSpan()
  return Object(active).kind === SpanKind.SERVER ? active : undefined
}

/** The API silently ignores a provider that an older copy of the API has registered. This says so, once per process. */
export function warnIfApiIsIncompatible(call: Call): void {
  const registered: { version?: string; trace?: unknown } | undefined = Reflect.get(globalThis, GLOBAL_API)
  if (hasWarned || !registered?.trace || registered.trace === trace.getTracerProvider()) return
  hasWarned = true
  call.log(
    'warn',
    `tracing cannot use the global provider, because it was registered with @opentelemetry/api ${registered.version} and ` +
      `the function bundles a newer version. Install @opentelemetry/api@${registered.version}, or update the layer.`,
  )
}
