import { titleOf } from '../../errors/classes.ts'
import type { HttpRequest } from './request.ts'
import { type HttpResponse, isResponse, type Reply } from './response.ts'

// A line break would end the header, and gateways reject or corrupt characters that are not ASCII.
const UNSAFE_IN_HEADER = /[^\t\x20-\x7e]+/g

function headerText(value: unknown): string {
  const text = String(value)
  return text.search(UNSAFE_IN_HEADER) < 0
    ? text
    : text.replace(UNSAFE_IN_HEADER, (part) => encodeURIComponent(part.toWellFormed()))
}

/**
 * The `index`th capitalisation of a header name. A load balancer without multi-value headers allows one value for each
 * name, but treats each capitalisation as a different name. That is the only way to send several cookies.
 */
function capitalisation(name: string, index: number): string {
  let bit = 0
  return name.replace(/[a-z]/g, (letter) => ((index >> bit++) & 1 ? letter.toUpperCase() : letter))
}

/** Adds `extra` headers to a streamed response. A bare stream cannot carry headers, and is returned unchanged. */
export function withHeaders(result: unknown, extra: HttpResponse['headers']): unknown {
  if (!isResponse(result)) return result
  const added = Object.entries(extra).map(([name, value]) => [name, headerText(value)])
  return { ...result, headers: { ...result.headers, ...Object.fromEntries(added) } }
}

/**
 * Adds `extra` headers, and converts the response to the format that the calling service expects. Calling it again on
 * its own output changes nothing.
 * @param omitBody leave the body out, as for a HEAD request
 */
export function formatResponse(
  reply: HttpResponse,
  extra: HttpResponse['headers'],
  { format }: HttpRequest,
  omitBody: boolean,
): Reply {
  const fields = new Map<string, { key: string; name: string; values: string[] }>()
  const add = (name: string, value: unknown): void => {
    if (Array.isArray(value)) for (const one of value) add(name, one)
    if (value == null || Array.isArray(value)) return
    const key = name.toLowerCase()
    const field = fields.get(key)
    const text = headerText(value)
    if (!field) fields.set(key, { key, name, values: [text] })
    else if (!field.values.includes(text)) field.values.push(text)
  }
  for (const name in reply.headers) add(name, reply.headers[name])
  for (const name in reply.multiValueHeaders) add(name, reply.multiValueHeaders[name])
  add('set-cookie', reply.cookies)
  for (const name in extra) {
    fields.delete(name)
    add(name, extra[name])
  }

  if (omitBody && reply.body && !fields.has('content-length')) {
    add('content-length', Buffer.byteLength(reply.body, reply.isBase64Encoded ? 'base64' : 'utf8'))
  }

  const { statusCode } = reply
  const headers: Record<string, string> = {}
  const multiValueHeaders: Record<string, string[]> = {}
  const response: Reply & { statusDescription?: string } = { statusCode, headers, body: omitBody ? '' : reply.body }
  for (const { key, name, values } of fields.values()) {
    if (format === 'alb-multi' || (format === 'v1' && (values.length > 1 || key === 'set-cookie'))) {
      multiValueHeaders[name] = values
      response.multiValueHeaders = multiValueHeaders
    } else if (key !== 'set-cookie') headers[name] = values.join(', ')
    else if (format === 'v2') response.cookies = values
    else for (const [index, cookie] of values.entries()) headers[capitalisation(key, index)] = cookie
  }
  if (reply.isBase64Encoded || format !== 'v2') response.isBase64Encoded = Boolean(reply.isBase64Encoded)
  if (format.startsWith('alb'))
    response.statusDescription = reply.statusDescription ?? `${statusCode} ${titleOf(statusCode)}`
  if (format === 'alb-multi') {
    response.multiValueHeaders = multiValueHeaders
    delete response.headers
  }
  return response
}
