import { RequestBody } from './body.ts'
import type { HttpEvent, MultiValues, Values } from './event.ts'
import { decode, encodePath, matchPath } from './paths.ts'

/** `v2` is HTTP API 2.0 and Function URL; `v1` is REST API and HTTP API 1.0. */
export type Format = 'v2' | 'v1' | 'alb' | 'alb-multi'

function entriesOf(single: Values | null | undefined, multi?: MultiValues | null): [string, string][] {
  const entries: [string, string][] = []
  for (const [name, values] of Object.entries({ ...single, ...multi })) {
    for (const value of [values].flat()) if (value != null) entries.push([name, String(value)])
  }
  return entries
}

function readHeaders({ headers, multiValueHeaders, cookies }: HttpEvent): Values {
  const lower: Values = Object.create(null)
  for (const name in headers) if (headers[name] != null) lower[name.toLowerCase()] = String(headers[name])
  for (const name in multiValueHeaders) {
    const key = name.toLowerCase()
    lower[key] = multiValueHeaders[name]?.join(key === 'cookie' ? '; ' : ', ')
  }
  if (cookies?.length) lower.cookie = cookies.join('; ')
  return lower
}

/** The number of path segments that the matched resource of a REST API covers. */
function depthOf({ resource, pathParameters }: HttpEvent): number | undefined {
  if (!resource?.startsWith('/')) return undefined
  const greedy = /\{(\w+)\+\}$/.exec(resource)?.[1]
  const rest = greedy ? pathParameters?.[greedy] : '*'
  return rest
    ? resource
        .replace(/[^/]*\+\}$/, () => rest)
        .replace(/\/$/, '')
        .split('/').length - 1
    : undefined
}

/** One view of an HTTP request, whichever service delivered it. */
export class HttpRequest {
  readonly event: HttpEvent
  readonly format: Format
  readonly method: string
  /** `path` is the path that routes are matched against. `basePath` is the stage or base path that comes before it. */
  readonly path: string
  readonly basePath: string
  /** Names are in lower case, and cookies are in `cookie`. */
  readonly headers: Values
  /** Whether the path is already percent-decoded. An HTTP API decodes it, and the other services do not. */
  readonly #decoded: boolean
  readonly #ownRoute: () => string | undefined
  readonly #originalBody: RequestBody
  #body: RequestBody
  #query: Record<string, string[]> | undefined

  constructor(event: HttpEvent, method: string, ownRoute: () => string | undefined) {
    const context = event.requestContext
    this.event = event
    this.method = method.toUpperCase()
    if (context?.elb) this.format = event.multiValueHeaders ? 'alb-multi' : 'alb'
    else this.format = event.httpMethod ? 'v1' : 'v2'
    this.headers = readHeaders(event)
    this.#body = new RequestBody(event, this.headers)
    this.#originalBody = this.#body
    this.#ownRoute = ownRoute
    const domain = context?.domainName
    this.#decoded = this.format === 'v2' && (domain ? !domain.includes('.lambda-url.') : this.route !== undefined)

    const clientPath = event.rawPath ?? context?.path ?? event.path ?? context?.http?.path ?? '/'
    const stage = `/${context?.stage}`
    const depth = this.format === 'v1' ? depthOf(event) : undefined
    if (depth !== undefined) {
      // Whatever comes before the resource's own segments is a stage or a custom domain's base path.
      const segments = clientPath.replace(/\/$/, '').split('/')
      this.basePath = segments.slice(0, Math.max(1, segments.length - depth)).join('/')
    } else this.basePath = clientPath === stage || clientPath.startsWith(`${stage}/`) ? stage : ''
    this.path = clientPath.slice(this.basePath.length) || '/'
  }

  /** The current body. It is read again if a third-party middleware has decompressed or parsed `event.body`. */
  get body(): RequestBody {
    if (!this.#body.isCurrent) this.#body = new RequestBody(this.event, this.headers)
    return this.#body
  }

  /**
   * The body's bytes exactly as the client sent them, for checking a signature. Later parsing or sanitizing does not change
   * them. Throws if a body parser had replaced the body before the first middleware of this library started.
   */
  get rawBody(): Buffer {
    if (this.#originalBody.wasParsedEarlier) {
      throw new TypeError(
        'The raw body is lost, because a body parser ran first. Put this middleware before the parser.',
      )
    }
    return this.#originalBody.bytes()
  }

  /** The raw body if it is still known, and otherwise the parsed body as JSON. */
  get originalBytes(): Buffer {
    return this.#originalBody.bytes()
  }

  /** The path that the client requested, including the stage or base path. */
  get clientPath(): string {
    return this.basePath + this.path
  }

  /** `clientPath`, encoded for use in a link. */
  get href(): string {
    // A link that starts with two slashes would point to another host.
    const path = this.clientPath.replace(/^\/+/, '/')
    return this.#decoded ? encodePath(path) : path.replace(/[<>"\\ #?]/g, encodeURIComponent)
  }

  /** The route that the gateway matched, such as `GET /orders/{id}`. */
  get route(): string | undefined {
    const { routeKey, resource } = this.event
    if (resource) return `${this.method} ${resource}`
    return routeKey === '$default' ? undefined : routeKey
  }

  get sourceIp(): string | undefined {
    const context = this.event.requestContext
    // The load balancer appends the address that it saw. Earlier entries come from the client, and may be forged.
    if (context?.elb) return this.headers['x-forwarded-for']?.split(',').at(-1)?.trim()
    return context?.http?.sourceIp ?? context?.identity?.sourceIp
  }

  /** The decoded path parameters. They are not cached, because a router may add some later. */
  get parameters(): Record<string, string> {
    const route = this.#ownRoute()
    const matched = route?.includes('{') ? matchPath(route.split(' ')[1] as string, this.path) : undefined
    const parameters: Record<string, string> = {}
    for (const given of [matched, this.event.pathParameters]) {
      for (const name in given) {
        const value = given[name]
        if (value != null) parameters[name] = this.#decoded ? value : decode(value)
      }
    }
    return parameters
  }

  /** Decoded query values, each name with all of its values. */
  get query(): Record<string, string[]> {
    if (this.#query) return this.#query
    const { rawQueryString, queryStringParameters, multiValueQueryStringParameters } = this.event
    const query: Record<string, string[]> = Object.create(null)
    this.#query = query
    if (!rawQueryString && !queryStringParameters && !multiValueQueryStringParameters) return query
    let entries: Iterable<[string, string]>
    if (rawQueryString) entries = new URLSearchParams(rawQueryString)
    else {
      const given = entriesOf(queryStringParameters, multiValueQueryStringParameters)
      const stillEncoded = this.format.startsWith('alb')
      entries = stillEncoded ? new URLSearchParams(given.map((entry) => entry.join('=')).join('&')) : given
    }
    for (const [name, value] of entries) {
      query[name] ??= []
      query[name].push(value)
    }
    return query
  }

  /** Replaces the query, here and in the event. */
  setQuery(query: Record<string, string[]>): void {
    const { event } = this
    this.#query = query
    const encode = this.format.startsWith('alb') ? encodeURIComponent : String
    const map = <T>(pick: (values: string[]) => T): Record<string, T> =>
      Object.fromEntries(
        Object.entries(query).map(([name, values]) => [encode(name), pick(values.map((v) => encode(v)))]),
      )
    if (event.rawQueryString) event.rawQueryString = queryString(query)
    if (event.multiValueQueryStringParameters) event.multiValueQueryStringParameters = map((values) => values)
    if (event.queryStringParameters) {
      event.queryStringParameters = map((values) => (this.format === 'v2' ? values.join(',') : values.at(-1)))
    }
  }
}

export function queryString(query: Record<string, string[]>): string {
  return new URLSearchParams(entriesOf(undefined, query)).toString()
}

/** Reads the HTTP request in an event. Undefined if there is none, as in a TOKEN authorizer's event. */
export function readRequest(
  event: HttpEvent,
  ownRoute: () => string | undefined = () => undefined,
): HttpRequest | undefined {
  const method = event?.requestContext?.http?.method ?? event?.httpMethod
  return typeof method === 'string' ? new HttpRequest(event, method, ownRoute) : undefined
}
