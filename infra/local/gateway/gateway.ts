import type { IncomingMessage, ServerResponse } from 'node:http'
import { readBody } from '../../../middleware/testing/loopback.ts'
import type { CorsSpec, RouteSpec } from '../cloud/routes.ts'
import { MAX_PAYLOAD_BYTES } from '../lambda/function-pool.ts'
import { DOCS_PATH } from '../own-routes/docs.ts'
import { ownRoute } from '../own-routes/index.ts'
import { withCors } from './cors.ts'
import type { Deployment } from './deployment.ts'
import { type Answer, findRoute, json, toAnswer, toEvent } from './payload.ts'
import { forbidden, MALFORMED, NOT_FOUND, type Refusal, reportRefusal, TOO_LARGE, unauthorized } from './refusals.ts'

async function call(
  incoming: IncomingMessage,
  route: RouteSpec,
  body: Buffer,
  { tokens, pools }: Deployment,
): Promise<Answer> {
  const { jwt } = route
  const claims = jwt && (await tokens.verify(incoming.headers.authorization))
  if (jwt && !claims) return unauthorized(incoming)
  const scopes = jwt?.scopes.length ? (claims?.scope?.split(' ') ?? []) : null
  if (scopes && !scopes.some((scope) => jwt?.scopes.includes(scope))) return forbidden(jwt?.scopes ?? [])
  const event = JSON.stringify(toEvent(incoming, body, route, claims && { claims, scopes }))
  if (Buffer.byteLength(event) > MAX_PAYLOAD_BYTES) return TOO_LARGE
  const pool = pools.get(route.functionName)
  return pool ? toAnswer(await pool.invoke(event)) : NOT_FOUND
}

function unrouted({ method, headers }: IncomingMessage, path: string, cors: CorsSpec | undefined): Answer {
  if (cors && method === 'OPTIONS' && headers['access-control-request-method']) return { status: 204, headers: {} }
  return method === 'GET' && path === '/docs' ? { status: 302, headers: { location: DOCS_PATH } } : NOT_FOUND
}

function isWellFormed(path: string): boolean {
  try {
    return decodeURIComponent(path).startsWith('/') && path.startsWith('/')
  } catch {
    return false
  }
}

/** Emulates an HTTP API: routes a request, checks its token, invokes the function and sends the response. */
export async function serve(
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  deployment: Deployment,
): Promise<void> {
  const send = (answer: Answer | Refusal): void => {
    const { status, headers, body } = answer
    if ('reason' in answer) reportRefusal(answer, incoming, route, deployment)
    outgoing.statusCode = status
    outgoing.setHeaders(new Map(Object.entries(headers))).end(body)
  }
  const { routes } = deployment.stack
  const path = incoming.url?.split('?', 1)[0] ?? ''
  const routeFor = (method: string | undefined): RouteSpec | undefined =>
    isWellFormed(path) ? findRoute(routes, method ?? '', path) : undefined
  const route = routeFor(incoming.method)
  // Each API has its own CORS settings. A preflight request gets the settings of the route that it asks about.
  const asked = incoming.headers['access-control-request-method']
  const { cors } = (asked === undefined ? route : routeFor(asked)) ?? routes[0] ?? {}
  try {
    const body = await readBody(incoming, MAX_PAYLOAD_BYTES)
    if (!body) return send(withCors(TOO_LARGE, incoming, cors))
    if (!isWellFormed(path)) return send(MALFORMED)
    if (path === '/_local') return send({ status: 302, headers: { location: '/_local/' } })
    if (path.startsWith('/_local/')) return send(await ownRoute(incoming, body, deployment))
    const answer = route ? await call(incoming, route, body, deployment) : unrouted(incoming, path, cors)
    send(withCors(answer, incoming, cors))
  } catch (error) {
    deployment.log(
      JSON.stringify({
        level: 'ERROR',
        message: 'The gateway answered 500',
        error: { message: (error as Error).message },
      }),
    )
    send(withCors(json(500, { message: 'Internal Server Error' }), incoming, cors))
  }
}
