import { InternalServerError } from '../../errors/classes.ts'
import { bytesOf, fromJson, isStream, toJson } from '../json.ts'
import { isJsonType, mediaTypeOf } from './body.ts'
import type { HttpRequest } from './request.ts'

/** What a handler returns when it needs its own status, headers or cookies. A body that is not text is sent as JSON. */
export interface Reply<T = unknown> {
  statusCode: number
  headers?: Record<string, string | number | boolean>
  multiValueHeaders?: Record<string, (string | number | boolean)[]>
  cookies?: string[]
  body?: T | string | Uint8Array
  isBase64Encoded?: boolean
}

/** A reply whose body is text. */
export interface HttpResponse extends Reply<string> {
  headers: Record<string, string | number | boolean>
  body: string
  statusDescription?: string
}

const RESPONSE_KEYS = /^(statusCode|statusDescription|headers|multiValueHeaders|cookies|body|isBase64Encoded)$/

/** Whether a result is a response rather than data. With `strict`, an object that has any other key counts as data. */
export function isResponse(result: unknown, strict = false): result is Reply {
  if (typeof result !== 'object' || result === null) return false
  const { statusCode } = result as Reply
  if (!Number.isInteger(statusCode) || statusCode < 100 || statusCode > 599) return false
  return !strict || Object.keys(result).every((key) => RESPONSE_KEYS.test(key))
}

function keyOf(headers: object | undefined, name: string): string | undefined {
  for (const key in headers) if (key.length === name.length && key.toLowerCase() === name) return key
  return undefined
}

/** @param name in lower case */
export function getHeader({ headers, multiValueHeaders }: Reply, name: string): string | undefined {
  const single = keyOf(headers, name)
  if (single) return String(headers?.[single])
  const multi = keyOf(multiValueHeaders, name)
  return multi && multiValueHeaders?.[multi]?.join(', ')
}

/** Sets a header, replacing it in any letter case. Without a value, removes the header. */
export function setHeader(response: HttpResponse, name: string, value?: string | number | boolean): void {
  for (const headers of [response.headers, response.multiValueHeaders]) {
    const key = keyOf(headers, name.toLowerCase())
    if (headers && key) delete headers[key]
  }
  if (value !== undefined) response.headers[name] = value
}

export function addVary(response: HttpResponse, name: string): void {
  const vary = getHeader(response, 'vary')
  setHeader(response, 'vary', vary ? `${vary}, ${name}` : name)
}

/** The data in a reply's body, unless the body is binary or text other than JSON. */
export function dataOf(reply: Reply): { data: unknown } | undefined {
  const { body } = reply
  if (reply.isBase64Encoded) return undefined
  if (typeof body !== 'string') return bytesOf(body) || isStream(body) ? undefined : { data: body }
  const type = mediaTypeOf(getHeader(reply, 'content-type'))
  if (type && !isJsonType(type)) return undefined
  try {
    return { data: fromJson(body) }
  } catch {
    return { data: body || undefined }
  }
}

/** A copy of the reply with `data` as its JSON body. */
export function withData(reply: Reply, data: unknown): HttpResponse {
  const body = toJson(data)
  const response: HttpResponse = { ...reply, headers: { ...reply.headers }, body: body ?? '' }
  if (body && !getHeader(response, 'content-type')) response.headers['content-type'] = 'application/json'
  return response
}

/**
 * Converts any result to a response. It always makes a copy, because the handler may return the same object every time.
 */
export function toResponse(result: unknown, strict: boolean): HttpResponse {
  if (!isResponse(result, strict)) return withData({ statusCode: result === undefined ? 204 : 200 }, result)
  const reply = result.multiValueHeaders ? { ...result, multiValueHeaders: { ...result.multiValueHeaders } } : result
  const { body } = reply
  if (typeof body === 'string') return { ...reply, headers: { ...reply.headers }, body }
  const bytes = bytesOf(body)
  if (!bytes) return withData(reply, body ?? undefined)
  return { ...reply, headers: { ...reply.headers }, body: bytes.toString('base64'), isBase64Encoded: true }
}

/**
 * Throws if the response is too large for Lambda or the load balancer, which would reject it without a useful error.
 */
export function checkSize(response: HttpResponse, request: HttpRequest | undefined): void {
  const megabytes = request?.format.startsWith('alb') ? 1 : 6
  // Leave room for the headers that are added last. A character takes at most 6 bytes in JSON, so a short body need not
  // be measured.
  const limit = megabytes * 1024 * 1024 - 1024
  if (response.body.length * 6 < limit - 65_536) return
  const size = Buffer.byteLength(JSON.stringify(response))
  if (size > limit) {
    throw new InternalServerError(`The response takes ${size} bytes, more than the limit of ${megabytes} MB.`, {
      expose: true,
    })
  }
}

export function setsCookies(response: Reply): boolean {
  return Boolean(response.cookies?.length || getHeader(response, 'set-cookie'))
}
