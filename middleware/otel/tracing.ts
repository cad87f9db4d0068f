import {
  type Context,
  context,
  createContextKey,
  isSpanContextValid,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
  trace,
} from '@opentelemetry/api'
import { type Advice, type Call, defineMiddleware, logger, type Middleware, type Outcome, type Step } from '../index.ts'
import { describe, invocationAttributes } from './conventions.ts'
import { layerServerSpan, warnIfApiIsIncompatible } from './layer.ts'
import { headersOf, parentOf } from './parent.ts'

export interface TracingOptions {
  /** Default: a tracer from the global provider. */
  tracer?: Tracer
}

/** A context key that identifies the root span of the call to which a context belongs. */
const ROOT = /* @__PURE__ */ createContextKey('middy-aspects root span')

const traceState = (): { started?: boolean } => ({})

/** Catches errors from samplers and span processors, which are third-party code and must not fail the handler. */
function quietly<T>(call: Call, work: () => T): T | undefined {
  try {
    return work()
  } catch (error) {
    call.log('warn', 'A span could not be recorded', { error })
    return undefined
  }
}

function recordError(call: Call, span: Span, error: unknown): void {
  const clean = call.redact(error)
  const { name = '_OTHER', message, stack } = Object(error instanceof Object ? clean : { message: clean })
  const exception = { name: String(name), message: message === undefined ? '' : String(message), stack }
  span.recordException(exception)
  span.setAttribute('error.type', exception.name).setStatus({ code: SpanStatusCode.ERROR, message: exception.message })
}

function recordOutcome(call: Call, span: Span, { status, response, failure }: Outcome): void {
  // Describe the call again, because under a router the route was not known when the span started.
  const { name, kind, attributes } = describe(call)
  span.updateName(name).setAttributes(attributes)
  if (call.source === 'http') span.setAttribute('http.response.status_code', status)
  // A 4xx is the client's error, not the server's. But a rejected record will be redelivered, so it counts as an error.
  const failed = status >= (kind === SpanKind.CONSUMER ? 400 : 500)
  if (failed && failure) recordError(call, span, failure.error)
  else if (failed || (call.delivery?.isBatch && call.delivery.failedBy(response)?.length)) {
    span.setAttribute('error.type', failed ? String(status) : '_OTHER').setStatus({ code: SpanStatusCode.ERROR })
  }
}

function recordResponse(call: Call, span: Span, { status }: Outcome): void {
  const { 'http.route': route, 'http.request.method': method } = describe(call).attributes
  span.setAttributes({ 'http.route': route, 'http.request.method': method, 'http.response.status_code': status })
  if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR })
}

function start(call: Call, tracer: Tracer): Advice {
  const { parent, links } = parentOf(call)
  const { name, kind, attributes } = describe(call)
  // A request has one server span. If a Lambda layer has opened it already, this span is an internal one.
  const serverSpan = kind === SpanKind.SERVER ? layerServerSpan() : undefined
  const root = tracer.startSpan(
    name,
    {
      kind: serverSpan ? SpanKind.INTERNAL : kind,
      links,
      attributes: { ...invocationAttributes(call), ...attributes },
    },
    parent,
  )
  const inside = trace.setSpan(parent, root).setValue(ROOT, root)
  const open = new Set<Span>()
  const ids = root.spanContext()
  if (isSpanContextValid(ids)) logger.appendKeys({ trace_id: ids.traceId, span_id: ids.spanId })

  function close(span: Span, failure?: { error: unknown }): void {
    if (!open.delete(span)) return
    quietly(call, () => {
      if (failure) recordError(call, span, failure.error)
      span.end()
    })
  }

  /** Middlewares, and the handler of a plain chain, run outside the span's context. */
  const currentContext = (): Context => (context.active().getValue(ROOT) === root ? context.active() : inside)

  function around<T>(step: Step, proceed: () => T): T {
    const above = currentContext()
    if (step.kind === 'handler') return context.with(above, proceed)
    const options = { kind: step.kind === 'store' ? SpanKind.CLIENT : SpanKind.INTERNAL, attributes: step.attributes }
    const span = quietly(call, () => tracer.startSpan(call.redact(step.name) as string, options, above))
    if (!span) return proceed()
    open.add(span)
    try {
      const result = context.with(trace.setSpan(above, span), proceed)
      if (!(result instanceof Promise)) close(span)
      else {
        result.then(
          () => close(span),
          (error) => close(span, { error }),
        )
      }
      return result
    } catch (error) {
      close(span, { error })
      throw error
    }
  }

  function end(outcome: Outcome): void {
    // End the spans that are still open, because otherwise they are never exported. After a timeout, they show what
    // hung.
    for (const span of open) close(span.setAttribute('middy_aspects.unfinished', true))
    quietly(call, () => recordOutcome(call, root, outcome))
    // Backends compute a route's request rate and errors from its server spans.
    if (serverSpan && call.source === 'http') quietly(call, () => recordResponse(call, serverSpan, outcome))
    root.end()
  }

  return { around, end, traceHeaders: () => quietly(call, () => headersOf(currentContext())) ?? {} }
}

/**
 * Creates an OpenTelemetry span for each request or record, with child spans for `span()`, `timed()` and store calls.
 * It also adds the trace id to log lines.
 * @example endpoint('GET /orders/{id}').use(tracing())
 */
export function tracing({ tracer }: TracingOptions = {}): Middleware {
  if (tracer !== undefined && typeof tracer?.startSpan !== 'function') {
    throw new TypeError("tracing: tracer must be an OpenTelemetry Tracer, such as provider.getTracer('shop').")
  }
  const requestHeaders = { traceparent: "The caller's W3C trace context.", tracestate: 'What vendors add to it.' }
  return defineMiddleware({ name: 'tracing', leads: true, joinsLate: true, requestHeaders }, (call) => {
    const state = call.state(traceState)
    // Under a router, the outer chain's `tracing` is already tracing this invocation.
    if (state.started) return undefined
    state.started = true
    warnIfApiIsIncompatible(call)
    return quietly(call, () => start(call, tracer ?? trace.getTracer('middy-aspects')))
  })
}
