import {
  type Context,
  context,
  isSpanContextValid,
  type Link,
  propagation,
  ROOT_CONTEXT,
  trace,
} from '@opentelemetry/api'
import type { Call } from '../index.ts'

/** The W3C `traceparent` format. Versions after 00 may have more fields. */
const TRACEPARENT = /^(?!ff|00.{53}.)[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?:-|$)/

/**
 * Extracts the trace context with the registered propagators. Falls back to parsing `traceparent` if they find none.
 */
function extract(base: Context, carrier: Record<string, unknown>): Context {
  const extracted = propagation.extract(base, carrier)
  if (trace.getSpanContext(extracted) || typeof carrier.traceparent !== 'string') return extracted
  const [, traceId = '', spanId = '', flags = ''] = TRACEPARENT.exec(carrier.traceparent.trim()) ?? []
  const sender = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true }
  return isSpanContextValid(sender) ? trace.setSpanContext(extracted, sender) : extracted
}

/** The reverse of `extract`: a context as headers for an outgoing request or message. */
export function headersOf(sent: Context): Record<string, string> {
  const headers: Record<string, string> = {}
  propagation.inject(sent, headers)
  const ids = trace.getSpanContext(sent)
  if (ids && isSpanContextValid(ids)) {
    headers.traceparent ??= `00-${ids.traceId}-${ids.spanId}-${ids.traceFlags.toString(16).padStart(2, '0')}`
  }
  return headers
}

function linksTo(contexts: Context[]): Link[] {
  return contexts.flatMap((one) => trace.getSpanContext(one) ?? []).map((linked) => ({ context: linked }))
}

/**
 * The parent of a call's span: the sender's span if there is one, and otherwise the span that a Lambda layer has
 * opened.
 */
export function parentOf({ request, delivery }: Call): { parent: Context; links: Link[] } {
  const active = context.active()
  if (delivery?.isBatch) {
    // A span can have only one parent, so the senders of a batch become links.
    const senders = delivery.messages.map((message) => delivery.of(message).message?.headers ?? {})
    return { parent: active, links: linksTo(senders.map((headers) => extract(ROOT_CONTEXT, headers))) }
  }
  const sent = extract(trace.deleteSpan(active), request?.headers ?? delivery?.messages[0]?.headers ?? {})
  const sender = trace.getSpanContext(sent)
  const local = trace.getSpan(active)
  if (!local) return { parent: sent, links: [] }
  if (sender && sender.traceId !== local.spanContext().traceId) return { parent: sent, links: linksTo([active]) }
  return { parent: trace.setSpan(sent, local), links: [] }
}
