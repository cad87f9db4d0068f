import type { IncomingMessage } from 'node:http'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'
import { TOKEN_PATH } from '../token-client.ts'
import { CONSOLE_PAGE_PATH, CONSOLE_PATH, consolePage, consoleRoute } from './console.ts'
import { CONSUMERS_PATH, deliver } from './consumers.ts'
import { DOCS_PATH, docs } from './docs.ts'
import { actOnQueue, listQueues, QUEUES_PATH } from './queues.ts'
import { runNow, SCHEDULES_PATH } from './schedules.ts'
import { issueToken } from './token.ts'

const LOOPBACK = /^(https?:\/\/)?(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/

/** The routes under `/_local/`, which belong to the server and are in no bundle. */
export async function ownRoute(incoming: IncomingMessage, body: Buffer, deployment: Deployment): Promise<Answer> {
  const { host = '', origin = host } = incoming.headers
  // Check Host and Origin. Any web page can send requests to loopback, and with DNS rebinding it could also read the
  // responses.
  if (!LOOPBACK.test(host) || !LOOPBACK.test(origin)) return json(403, { message: 'Ask by localhost or 127.0.0.1.' })
  const { pathname, searchParams } = new URL(incoming.url ?? '', 'http://localhost')
  const only = (method: string, answer: () => Answer | Promise<Answer>): Answer | Promise<Answer> =>
    incoming.method === method ? answer() : json(405, { message: `Use ${method}.` }, { allow: method })
  const [, section, name = ''] = /^(\/[^/]+\/[^/]*)\/?(.*)$/s.exec(pathname) ?? []

  if (pathname === CONSOLE_PAGE_PATH) return only('GET', consolePage)
  if (section === CONSOLE_PATH) return consoleRoute(incoming.method ?? '', name, searchParams, deployment)
  if (pathname === TOKEN_PATH) return only('POST', () => issueToken(body, deployment))
  if (section === DOCS_PATH) return only('GET', () => docs(name, deployment.stack.apis))
  if (section === CONSUMERS_PATH)
    return only('POST', () => deliver(decodeURIComponent(name), body.toString(), searchParams, deployment))
  if (pathname === QUEUES_PATH) return only('GET', () => listQueues(deployment))
  if (section === QUEUES_PATH)
    return only('POST', () => actOnQueue(decodeURIComponent(name), body.toString(), searchParams, deployment))
  if (section === SCHEDULES_PATH) return only('POST', () => runNow(decodeURIComponent(name), deployment))
  const routes = [
    CONSOLE_PAGE_PATH,
    TOKEN_PATH,
    DOCS_PATH,
    QUEUES_PATH,
    `${CONSUMERS_PATH}/{name}`,
    `${SCHEDULES_PATH}/{name}`,
  ]
  return json(404, { message: `The server's own routes are ${routes.join(', ')}.` })
}
