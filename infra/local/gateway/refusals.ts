import type { IncomingMessage } from 'node:http'
import { withoutOpaqueSegments } from '../../../middleware/logging/request-fields.ts'
import { scrub } from '../../../middleware/redaction/scrub.ts'
import type { RouteSpec } from '../cloud/routes.ts'
import { TOKEN_PATH } from '../token-client.ts'
import type { Deployment } from './deployment.ts'
import { type Answer, json } from './payload.ts'

/** An answer of the gateway's own. The client gets what AWS would send; `reason` is for the developer. */
export interface Refusal extends Answer {
  reason: string
}

const refusal = (status: number, message: string, reason: string, headers?: Answer['headers']): Refusal => ({
  ...json(status, { message }, headers),
  reason,
})

export const MALFORMED: Refusal = refusal(400, 'Bad Request', 'the path is not valid percent-encoding')
export const NOT_FOUND: Refusal = refusal(404, 'Not Found', 'no route matches')
export const TOO_LARGE: Refusal = refusal(413, 'Request Entity Too Large', "the request exceeds Lambda's 6 MB")

export function unauthorized({ headers }: IncomingMessage): Refusal {
  const problem = headers.authorization ? 'the token is invalid or has expired' : 'the Authorization header is missing'
  return refusal(401, 'Unauthorized', `${problem}. Get a token from POST ${TOKEN_PATH}`, {
    'www-authenticate': 'Bearer',
  })
}

export const forbidden = (scopes: string[]): Refusal =>
  refusal(403, 'Forbidden', `the token needs one of the scopes ${scopes.join(', ')}`)

/** No function runs for a refused request, so only the gateway can tell the terminal and the console about it. */
export function reportRefusal(
  { status, reason }: Refusal,
  { method, url = '' }: IncomingMessage,
  route: RouteSpec | undefined,
  { log, history }: Deployment,
): void {
  // Browsers ask for it unprompted.
  if (url === '/favicon.ico') return
  // The route's template stands in for the path, whose parameters may be secret.
  const path = route?.key.split(' ')[1] ?? scrub(withoutOpaqueSegments(url.split('?', 1)[0] ?? '', true))
  log(JSON.stringify({ level: 'WARN', message: `The gateway answered ${method} ${path} with ${status}: ${reason}.` }))
  history.addRefusal(`${method} ${path}`, status, `No function ran, because ${reason}.`)
}
