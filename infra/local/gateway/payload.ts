import { randomUUID } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import { mediaTypeOf } from '../../../middleware/events/http/body.ts'
import { matchPath } from '../../../middleware/events/http/paths.ts'
import { isResponse } from '../../../middleware/events/http/response.ts'
import { httpEvent } from '../../../middleware/testing/http-event.ts'
import type { RouteSpec } from '../cloud/routes.ts'

export interface Answer {
  status: number
  headers: Record<string, string | string[]>
  body?: string | Buffer
}

export function json(status: number, body: object, headers: Answer['headers'] = {}): Answer {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) }
}

/**
 * Selects a route as API Gateway does: fixed segments beat parameters, parameters beat a greedy parameter, and a named
 * method beats ANY.
 */
export function findRoute(routes: readonly RouteSpec[], method: string, path: string): RouteSpec | undefined {
  const looseness = ({ key }: RouteSpec): string =>
    key
      .split('/')
      .slice(1)
      .map((segment) => (segment.endsWith('+}') ? 2 : segment.startsWith('{') ? 1 : 0))
      .join('') + (key.startsWith('ANY') ? 1 : 0)
  const fitting = routes.filter(({ key }) => {
    const [routeMethod, template] = key.split(' ')
    return template && (routeMethod === method || routeMethod === 'ANY') && matchPath(template, path)
  })
  return (
    fitting.sort((a, b) => looseness(a).localeCompare(looseness(b)))[0] ?? routes.find(({ key }) => key === '$default')
  )
}

const PASSED_AS_TEXT = /^(text\/.*|application\/(json|xml|javascript))$/

/** The payload 2.0 event for a request. As in API Gateway, bytes of a text body that are not valid UTF-8 are lost. */
export function toEvent(incoming: IncomingMessage, bytes: Buffer, route: RouteSpec, jwt: object | undefined): object {
  const asText = PASSED_AS_TEXT.test(mediaTypeOf(incoming.headers['content-type']))
  const sourceIp = incoming.socket.remoteAddress ?? ''
  const event = httpEvent(`${incoming.method} ${incoming.url}`, {
    route: route.key.split(' ')[1],
    headers: {
      ...(incoming.headersDistinct as Record<string, string[]>),
      'x-forwarded-for': sourceIp,
      'x-forwarded-proto': 'http',
    },
    body: bytes.length === 0 ? undefined : asText ? bytes.toString() : bytes,
    sourceIp,
  })
  const requestContext = {
    ...event.requestContext,
    routeKey: route.key,
    requestId: randomUUID(),
    domainName: incoming.headers.host,
    timeEpoch: Date.now(),
    authorizer: jwt && { jwt },
  }
  return { ...event, routeKey: route.key, requestContext }
}

/** Converts a function's result to the HTTP response. */
export function toAnswer(resultJson: string): Answer {
  const result: unknown = JSON.parse(resultJson)
  if (!isResponse(result)) {
    return {
      status: 200,
      headers: { 'content-type': 'application/json' },
      body: typeof result === 'string' ? result : resultJson,
    }
  }
  const { statusCode, headers = {}, cookies, body = '', isBase64Encoded } = result
  if (typeof body !== 'string') throw new Error("A response's body must be text.")
  const fields = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), String(value)])
  return {
    status: statusCode,
    headers: { ...Object.fromEntries(fields), ...(cookies && { 'set-cookie': cookies }) },
    body: isBase64Encoded ? Buffer.from(body, 'base64') : body,
  }
}
