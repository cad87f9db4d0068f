import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { readAssembly } from '../../infra/local/assembly.ts'
import { LocalServer } from '../../infra/local/server.ts'
import { localToken } from '../../infra/local/token-client.ts'
import { assemblyFolder } from './assembly.ts'
import { conformanceTo } from './conformance.ts'
import { testDatabase } from './database.ts'
import { assertIamAgrees } from './iam-oracle.ts'
import { scratchFolder } from './scratch.ts'
import { until } from './wait.ts'

/** A function's part of a stack, by its endpoint's name. */
export function functionNamed(stack, name) {
  return stack.functions.find((spec) => spec.name.toLowerCase().startsWith(`api${name}endpoint`.toLowerCase()))
}

export function documentOf(stack) {
  return JSON.parse(readFileSync(join(functionNamed(stack, 'openApi').directory, 'openapi.json'), 'utf8'))
}

/** Calls an API: `call('POST /contacts', { body, headers, token })`. A `token` of null sends none. */
export function clientOf(url, defaultToken, check = undefined) {
  return async (request, { body = undefined, headers = {}, token = defaultToken } = {}) => {
    const [method, path] = request.split(' ')
    const isRaw =
      body === undefined || typeof body === 'string' || body instanceof Uint8Array || body instanceof FormData
    const response = await fetch(url + path, {
      method,
      body: isRaw ? body : JSON.stringify(body),
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(!isRaw && { 'content-type': 'application/json' }),
        ...headers,
      },
    })
    const bytes = Buffer.from(await response.arrayBuffer())
    const text = bytes.toString()
    const isJson = /json/.test(response.headers.get('content-type'))
    const answer = {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      bytes,
      text,
      body: isJson ? JSON.parse(text) : text,
    }
    check?.(method, path, answer)
    return answer
  }
}

export const nextLink = ({ headers }) => /<([^>]+)>; rel="next"/.exec(headers.link ?? '')?.[1]

/**
 * The synthesized bundles behind the local gateway, on a table of their own. Each response must fit the OpenAPI document.
 * With `checkIam`, on `close` an independent evaluator must agree with the server on each table call.
 * Queues deliver their messages. Schedules run only on `POST /_local/schedules/{consumer}`, unless `schedules` is set.
 */
export async function startApi({
  environment = {},
  assembly = undefined,
  adjust = undefined,
  conform = true,
  quiet = false,
  checkIam = Boolean(process.env.TEST_IAM),
  database: given = undefined,
  dataDir = scratchFolder(),
  schedules = false,
} = {}) {
  const database = given ?? (await testDatabase({ record: !quiet }))
  const stack = readAssembly(assembly ?? (await assemblyFolder()), database.tableName)
  for (const spec of stack.functions) Object.assign(spec.environment, { RATE_LIMIT_PER_MINUTE: '1000000' }, environment)
  adjust?.(stack)
  const lines = []
  const log = quiet ? () => {} : (line) => lines.push(JSON.parse(line))
  const decisions = []
  const onCall = checkIam ? (decision) => decisions.push(decision) : undefined
  const server = await LocalServer.open({
    port: 0,
    dataDir,
    schedules,
    dynamodbEndpoint: database.url,
    log,
    onCall,
  })
  await server.deploy(stack)
  const token = await localToken(server.url)
  const call = clientOf(server.url, token, conform ? conformanceTo(documentOf(stack)) : undefined)

  return {
    url: server.url,
    server,
    stack,
    database,
    lines,
    decisions,
    token,
    call,
    tokenFor: (request) => localToken(server.url, request),
    create: async (fields = {}) => (await call('POST /contacts', { body: person(fields) })).body,

    /** The answers of all pages. */
    async pages(path, options = undefined) {
      const pages = []
      for (let next = path; next; next = nextLink(pages.at(-1))) pages.push(await call(`GET ${next}`, options))
      return pages
    },

    /** The log lines and metric records of the invocation that gave an answer. */
    async outputOf({ headers }) {
      const own = () => lines.filter(({ correlationId }) => correlationId === headers['x-request-id'])
      await until('the output', () => own().some((line) => line._aws) && own().some((line) => 'duration' in line))
      return {
        closing: own().filter((line) => 'duration' in line),
        metrics: own().filter((line) => line._aws),
        all: own(),
      }
    },

    async close() {
      await server.close()
      await database.close()
      await assertIamAgrees(decisions.splice(0))
    },
  }
}

/** A valid contact with an email of its own. */
export function person(fields = {}) {
  return { firstName: 'Ada', lastName: 'Abara', email: `${randomUUID()}@example.com`, ...fields }
}
