import type { HttpEvent } from '../events/http/event.ts'
import { decode, matchPath } from '../events/http/paths.ts'

export interface HttpEventOptions {
  /** Default `http-api`, which is payload 2.0. */
  format?: 'http-api' | 'rest-api' | 'function-url' | 'alb' | 'alb-multi-value'
  /** The gateway's route, such as `/orders/{id}`. The event's path parameters are taken from it. */
  route?: string
  headers?: Record<string, string | string[]>
  /** A string or bytes are sent unchanged. Any other value is sent as JSON. */
  body?: unknown
  /** A caller that the gateway's authorizer verified. */
  caller?: { id: string; scopes?: string[]; roles?: string[]; claims?: Record<string, string> }
  stage?: string
  sourceIp?: string
}

type Lists = Record<string, string[]>

function group(entries: Iterable<[string, string]>): Lists {
  const lists: Lists = {}
  for (const [name, value] of entries) lists[name] = [...(Object.hasOwn(lists, name) ? (lists[name] ?? []) : []), value]
  return lists
}

function mapValues<T, U>(record: Record<string, T>, change: (value: T) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value)]))
}

const orNull = <T extends object>(record: T): T | null => (Object.keys(record).length > 0 ? record : null)
const last = (values: string[]): string | undefined => values.at(-1)
const joined = (values: string[]): string => values.join(',')

/**
 * Builds an HTTP event as the AWS service would send it, including that service's handling of encoding and repeated
 * values.
 * @example httpEvent('PUT /orders/7?notify=true', { route: '/orders/{id}', body: order, caller: { id: 'ann' } })
 */
export function httpEvent(request: string, options: HttpEventOptions = {}): HttpEvent {
  const { format = 'http-api', caller, sourceIp = '203.0.113.1' } = options
  const [, method, path, rawQuery = ''] = /^([A-Z]+) (\/[^?]*)(?:\?(.*))?$/s.exec(request) ?? []
  if (!method || !path) throw new TypeError(`A request looks like "GET /orders?limit=5", not "${request}".`)
  const route = options.route ?? path
  const parameters = matchPath(route, path)
  if (!parameters) throw new TypeError(`${path} does not fit the route ${route}.`)

  const headers = group(
    Object.entries(options.headers ?? {}).flatMap(([name, values]) =>
      [values].flat().map((value): [string, string] => [format === 'rest-api' ? name : name.toLowerCase(), value]),
    ),
  )
  const isBase64Encoded = options.body instanceof Uint8Array
  let body: string | undefined
  if (options.body instanceof Uint8Array) body = Buffer.from(options.body).toString('base64')
  else body = typeof options.body === 'string' ? options.body : JSON.stringify(options.body)
  const typed = Object.keys(headers).some((name) => name.toLowerCase() === 'content-type')
  if (body !== undefined && !typed && !isBase64Encoded) headers['content-type'] = ['application/json']

  const query = group(new URLSearchParams(rawQuery))
  const claims = (groups: (roles: string[]) => string): object => ({
    sub: caller?.id,
    ...(caller?.scopes && { scope: caller.scopes.join(' ') }),
    ...(caller?.roles && { 'cognito:groups': groups(caller.roles) }),
    ...caller?.claims,
  })
  if (caller && format !== 'http-api' && format !== 'rest-api') {
    throw new TypeError(`No authorizer verifies callers for ${format}. Send a bearer token, and use authenticate().`)
  }

  // The gateway flattens the list of roles. If a role contains a space or a comma, add a token with the original list,
  // because `authorize` needs it to tell one such role from two.
  if (
    caller?.roles?.some((role) => /[ ,]/.test(role)) &&
    !Object.keys(headers).some((name) => /^authorization$/i.test(name))
  ) {
    const parts = [{ alg: 'none' }, { sub: caller.id, 'cognito:groups': caller.roles }]
    headers.authorization = [
      `Bearer ${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`,
    ]
  }

  if (format === 'rest-api') {
    const stage = options.stage ?? 'prod'
    const authorizer = caller && { claims: claims(joined) }
    return {
      resource: route,
      path,
      httpMethod: method,
      headers: orNull(mapValues(headers, last)),
      multiValueHeaders: orNull(headers),
      queryStringParameters: orNull(mapValues(query, last)),
      multiValueQueryStringParameters: orNull(query),
      pathParameters: orNull(parameters),
      requestContext: { stage, path: `/${stage}${path}`, identity: { sourceIp }, authorizer },
      body: body ?? null,
      isBase64Encoded,
    }
  }

  if (format === 'alb' || format === 'alb-multi-value') {
    headers['x-forwarded-for'] = [[...(headers['x-forwarded-for'] ?? []), sourceIp].join(', ')]
    // A load balancer passes the query on without decoding it.
    const pairs = rawQuery.split('&').filter(Boolean)
    const encoded = group(pairs.map((pair) => [pair.replace(/=.*/s, ''), pair.replace(/^[^=]*=?/, '')]))
    const single = { headers: mapValues(headers, last), queryStringParameters: mapValues(encoded, last) }
    const multi = { multiValueHeaders: headers, multiValueQueryStringParameters: encoded }
    const requestContext = {
      elb: { targetGroupArn: 'arn:aws:elasticloadbalancing:us-east-1:123456789012:targetgroup/t/0' },
    }
    return {
      requestContext,
      httpMethod: method,
      path,
      ...(format === 'alb' ? single : multi),
      body: body ?? '',
      isBase64Encoded,
    }
  }

  const { cookie, ...others } = headers
  const stage = options.stage ?? '$default'
  const routed = format === 'http-api'
  // An HTTP API decodes the path, despite the field's name. A Function URL does not.
  const rawPath = (stage === '$default' ? '' : `/${stage}`) + (routed ? decode(path) : path)
  const domainName = routed ? 'test.execute-api.us-east-1.amazonaws.com' : 'test.lambda-url.us-east-1.on.aws'
  const authorizer = caller && { jwt: { claims: claims((roles) => `[${roles.join(' ')}]`), scopes: null } }
  return {
    version: '2.0',
    routeKey: routed && options.route ? `${method} ${route}` : '$default',
    rawPath,
    rawQueryString: rawQuery,
    cookies: cookie?.flatMap((line) => line.split(/; */)),
    headers: mapValues(others, joined),
    queryStringParameters: orNull(mapValues(query, joined)) ?? undefined,
    pathParameters: (routed && orNull(mapValues(parameters, decode))) || undefined,
    requestContext: { stage, domainName, http: { method, path: rawPath, sourceIp }, authorizer },
    body,
    isBase64Encoded,
  }
}

/** The event of a REQUEST authorizer, in front of an HTTP API or a REST API. */
export function authorizerEvent(request: string, options: Omit<HttpEventOptions, 'caller' | 'body'> = {}): object {
  const { body: _, ...event } = httpEvent(request, options)
  const arn = `arn:aws:execute-api:us-east-1:123456789012:test/$default/${request.replace(' ', '').split('?')[0]}`
  const identitySource = Object.entries(event.headers ?? {}).flatMap(([name, value]) =>
    name === 'authorization' ? [value] : [],
  )
  return { ...event, type: 'REQUEST', ...(event.version ? { routeArn: arn, identitySource } : { methodArn: arn }) }
}
