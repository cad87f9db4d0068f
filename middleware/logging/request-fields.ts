import type { Call } from '../core/call.ts'
import type { Delivery } from '../events/delivery.ts'
import type { RequestBody } from '../events/http/body.ts'
import type { HttpRequest } from '../events/http/request.ts'
import { clip } from '../redaction/scrub.ts'
import { HIDDEN } from '../redaction/secret-names.ts'
import { outline } from './outline.ts'

/** A larger body is logged as its type and size, so that logging never parses what `validate` will refuse. */
const MAX_BODY_BYTES = 65_536

export interface Shown {
  values: boolean
  requestBody: boolean
  requestHeaders: boolean
}

/**
 * The body as it may be logged. JSON and form bodies are parsed, so that secrets can be found by key. Plain text is
 * logged as text, and any other body only as its type and size.
 */
function readable(body: RequestBody, values: boolean): unknown {
  const summary = `[${clip(body.mediaType, 100) || 'untyped'}, ${body.size} bytes]`
  const show = (value: unknown): unknown => (values ? value : outline(value))
  try {
    body.limitTo(MAX_BODY_BYTES)
  } catch {
    return summary
  }
  const json = body.json()
  if ('value' in json) return show(json.value)
  const text = body.text()
  if (text === undefined || /^\s*[{[]/.test(text)) return summary
  // curl sends any file with this content type, so parse the body as a form only if it looks like one.
  if (body.mediaType === 'application/x-www-form-urlencoded' && /^[^\s=]+=\S*$/.test(text)) {
    return show(Object.fromEntries(new URLSearchParams(text)))
  }
  return values && body.mediaType === 'text/plain' ? text : summary
}

function unwrap(query: Record<string, string[]>): Record<string, unknown> {
  const values: Record<string, unknown> = Object.create(null)
  for (const name in query) values[name] = query[name]?.length === 1 ? query[name][0] : query[name]
  return values
}

const ifAny = <T extends object>(values: T): T | undefined => (Object.keys(values).length > 0 ? values : undefined)

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i

/**
 * Hides the path segments that could be tokens. It is used when no route says what the segments are, as under a router
 * or a catch-all route.
 * @param keepIds once no router can come any more, a UUID is taken for an id
 */
export function withoutOpaqueSegments(path: string, keepIds: boolean): string {
  return path.replace(/[^/]{12,}/g, (segment) =>
    /^[a-z._-]+$/.test(segment) || (keepIds && UUID.test(segment)) ? segment : HIDDEN,
  )
}

/** Returns a function that redacts a path for logging. */
export function pathFilter({ request, handler }: Call, values: boolean, closing: boolean): (text: string) => string {
  const route = handler?.route ?? request?.route
  const named =
    (route !== undefined && route !== '$default' && !route.includes('+}')) ||
    Object.keys(request?.parameters ?? {}).some((name) => !route?.includes(`{${name}+}`))
  return (text) => {
    const known = named ? text : withoutOpaqueSegments(text, closing)
    return values ? known : known.replace(/[^/]+/g, (segment) => (/^[\w.[\]-]+$/.test(segment) ? segment : '…'))
  }
}

/**
 * The decoded payload of an event other than HTTP. For an unknown kind of event, only its field names and types,
 * because any value could be a secret.
 */
export function payloadOf(delivery: Delivery, values: boolean): unknown {
  const payload = delivery.isBatch ? delivery.messages.map((message) => delivery.of(message).payload) : delivery.payload
  return values && delivery.hasKnownRecords ? payload : outline(payload)
}

function httpFields(call: Call, request: HttpRequest, shown: Shown): Record<string, unknown> {
  // An authorizer may use any header or query value as a credential, so its values are never logged.
  const values = shown.values && call.source === 'http'
  const show = (part: object | undefined): unknown => (values || !part ? part : outline(part))
  const filter = pathFilter(call, values, false)
  const { parameters } = request
  for (const name in parameters) parameters[name] = filter(parameters[name] as string)
  return {
    pathParameters: ifAny(parameters),
    query: show(ifAny(unwrap(request.query))),
    headers: shown.requestHeaders ? show(ifAny(request.headers)) : undefined,
    body: shown.requestBody && request.body.size > 0 ? readable(request.body, values) : undefined,
  }
}

/** The fields of the `request` line, before redaction. */
export function requestFields(call: Call, shown: Shown): Record<string, unknown> {
  const { request, delivery } = call
  if (request) return httpFields(call, request, shown)
  return { body: delivery && shown.requestBody ? payloadOf(delivery, shown.values) : undefined }
}
