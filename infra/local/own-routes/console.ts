import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { buildSync } from 'esbuild'
import { PACKAGE_ROOT } from '../../cli/package.ts'
import { detailOf, listInvocations, replay } from '../console/invocations.ts'
import { handlerViews, queueViews, scheduleViews } from '../console/resources.ts'
import { tablePage } from '../console/table.ts'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'

export const CONSOLE_PAGE_PATH = '/_local/'
export const CONSOLE_PATH = '/_local/console'

/** The package ships the page as sources, which are compiled when a browser asks for them. */
const PAGE_FOLDER = join(PACKAGE_ROOT, 'infra/local/console/page')

/** The page shows text from requests and can act on queues, so it runs no inline code and cannot be framed. */
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
}

const file = (type: string, body: string | Buffer): Answer => ({
  status: 200,
  headers: { 'content-type': `${type}; charset=utf-8`, ...HEADERS },
  body,
})

const data = (body: object): Answer => json(200, body, HEADERS)

function compiled(entry: string): string {
  const entryPoints = [join(PAGE_FOLDER, entry)]
  return (
    buildSync({ entryPoints, bundle: true, format: 'esm', write: false, tsconfigRaw: {} }).outputFiles[0]?.text ?? ''
  )
}

export const consolePage = (): Answer => file('text/html', readFileSync(join(PAGE_FOLDER, 'index.html')))

const GONE = json(404, { message: 'That invocation is no longer in the list.' })

/** The files and the data of the console's page. These routes serve the page only, and may change with it. */
export async function consoleRoute(
  method: string,
  path: string,
  query: URLSearchParams,
  deployment: Deployment,
): Promise<Answer> {
  const { history, broker, stack } = deployment
  const entry = history.get(Number(/\d+/.exec(path)))
  switch (`${method} ${path.replace(/\d+/, '{id}')}`) {
    case 'GET main.js':
      return file('text/javascript', compiled('main.ts'))
    case 'GET main.css':
      return file('text/css', compiled('styles/main.css'))
    case 'GET icon.svg':
      return file('image/svg+xml', readFileSync(join(PAGE_FOLDER, 'icon.svg')))
    case 'GET status': {
      const deadLetters = stack.queues
        .flatMap(({ name }) => broker.messages(name))
        .filter(({ source }) => source).length
      return data({ version: history.version, deadLetters })
    }
    case 'GET invocations':
      return data(listInvocations(history, query.get('q') ?? ''))
    case 'GET invocations/{id}':
      return entry ? data(detailOf(entry, deployment)) : GONE
    case 'POST invocations/{id}/replay': {
      const id = entry && replay(entry, deployment)
      return id ? data({ id }) : GONE
    }
    case 'GET queues':
      return data({ queues: queueViews(deployment), schedules: scheduleViews(deployment) })
    case 'GET handlers':
      return data(handlerViews(deployment))
    case 'GET table':
      return data(await tablePage(query, deployment))
    default:
      return json(404, { message: 'Not Found' })
  }
}
