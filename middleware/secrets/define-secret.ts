import type { StandardSchemaV1 } from '@standard-schema/spec'
import { currentCall } from '../core/current.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description } from '../core/description.ts'
import { redactValue } from '../redaction/known-values.ts'
import { locationVariable } from './location.ts'

export interface SecretOptions<T = string> {
  /** Validates and types the value. A JSON object or array is parsed first; any other value is given as a string. */
  schema?: StandardSchemaV1<unknown, T>
  /** How long a container keeps the value before it reads it again. Default 60. */
  maxAgeSeconds?: number
}

/** A middleware that declares one secret on a handler, and the way to read that secret. */
export interface Secret<T = string> extends Middleware {
  /** Reads the value. It needs no `this`, so it can be passed on as a callback, such as a pg pool's `password`. */
  readonly get: () => Promise<T>
}

/** What this module needs from one of Powertools' providers. */
export interface Provider {
  get(location: string, options: { maxAge: number; decrypt: true }): Promise<unknown>
  clearCache(): void
  client: { send(command: never): Promise<unknown> }
}

export interface ClientConfig {
  region: string | undefined
  requestHandler: { connectionTimeout: number; requestTimeout: number; throwOnRequestTimeout: true }
}

/** The AWS SDK waits forever by default. It makes three attempts, each with these limits in milliseconds. */
const TIMEOUTS = { connectionTimeout: 2000, requestTimeout: 3000, throwOnRequestTimeout: true } as const

/** The fields of a database secret that describe the connection. Logs about an outage are useless without them. */
const CONNECTION_FIELD = /^(engine|host|port|username|user|dbname|database|db(Instance|Cluster)Identifier)$/

function redactFields(value: unknown): void {
  if (typeof value === 'string') redactValue(value)
  else for (const [key, inner] of Object.entries(value ?? {})) if (!CONNECTION_FIELD.test(key)) redactFields(inner)
}

function parseJson(text: string): unknown {
  try {
    return /^\s*[[{]/.test(text) ? JSON.parse(text) : text
  } catch {
    // A password may start with a bracket. The parser's error is dropped, because it quotes the text.
    return text
  }
}

async function decode<T>(name: string, text: string, schema: SecretOptions<T>['schema']): Promise<T> {
  const data = parseJson(text)
  redactValue(text)
  redactFields(data)
  if (!schema) return text as T
  const result = await schema['~standard'].validate(data)
  if (!result.issues) return result.value
  // Only the paths, because some schema libraries quote the value in their messages.
  const fields = result.issues.map(({ path = [] }) => path.map((part) => String(Object(part).key ?? part)).join('.'))
  throw new Error(
    `The secret ${name} does not match its schema at: ${fields.map((field) => field || 'the whole value').join(', ')}.`,
  )
}

/** A local value needs no grant, so without this check a forgotten `.use()` would fail only once it is deployed. */
function checkDeclared(name: string): void {
  const call = currentCall()
  if (!call?.handler) return
  const declares = ({ secrets }: Description): unknown => secrets?.some((secret) => secret.name === name)
  if (call.handler.middlewares.some(declares) || call.middlewares.some(declares)) return
  throw new Error(
    `${call.operation} reads the secret ${name} without declaring it. Pass the secret to the handler's .use().`,
  )
}

/** What `secret()` and `parameter()` share. They are separate entries so that a project needs only one SDK client. */
export function defineSecret<T>(
  name: string,
  { schema, maxAgeSeconds = 60 }: SecretOptions<T>,
  service: 'secretsmanager' | 'ssm',
  createProvider: (clientConfig: ClientConfig) => Provider,
): Secret<T> {
  if (typeof name !== 'string' || !/^(?!AWS_)[A-Z][A-Z\d_]*$/.test(name)) {
    throw new TypeError(
      "A secret is named like an environment variable, such as STRIPE_KEY, and not with AWS_. Its name or ARN on AWS goes in the construct's secrets.",
    )
  }
  if (!Number.isFinite(maxAgeSeconds) || maxAgeSeconds < 0)
    throw new RangeError(`The maxAgeSeconds of the secret ${name} must be 0 or more, not ${maxAgeSeconds}.`)
  const localAdvice = `To run locally, set ${name} in .env.local, or in process.env for a test.`
  let provider: Provider | undefined
  let sdkError: unknown
  let pending: Promise<T> | undefined

  /** Powertools 2.28 passes on only the message of the SDK's error. The error itself tells an outage from a mistake. */
  function keepingSdkErrors(created: Provider): Provider {
    const send = created.client.send.bind(created.client)
    created.client.send = (command) =>
      send(command).catch((error) => {
        sdkError = error
        throw error
      })
    return created
  }

  async function fetchText(): Promise<string> {
    const location = process.env[locationVariable(name)]
    if (!location) {
      throw new Error(
        `The secret ${name} has no value. ${localAdvice} On AWS, pass it in the construct's secrets, or set ${locationVariable(name)}.`,
      )
    }
    // A secret in another region can only be read from that region's endpoint.
    const region = /^arn:[^:]+:[^:]+:([^:]+):/.exec(location)?.[1]
    provider ??= keepingSdkErrors(createProvider({ region, requestHandler: TIMEOUTS }))
    sdkError = undefined
    const value = await provider.get(location, { maxAge: maxAgeSeconds, decrypt: true }).catch((cause: Error) => {
      throw new Error(`The secret ${name} could not be read from ${location}: ${cause.message}. ${localAdvice}`, {
        cause: sdkError ?? cause,
      })
    })
    if (typeof value === 'string' && value) return value
    throw new Error(`The secret ${name} at ${location} is empty or binary. Store it as text.`)
  }

  async function read(): Promise<T> {
    try {
      return await decode(name, process.env[name] || (await fetchText()), schema)
    } catch (error) {
      // Powertools has cached a value that it could fetch, even if it then failed the schema.
      provider?.clearCache()
      throw error
    }
  }

  async function get(): Promise<T> {
    checkDeclared(name)
    // Concurrent calls, such as those for the records of one batch, share one request.
    pending ??= read().finally(() => {
      pending = undefined
    })
    return pending
  }

  const middleware = defineMiddleware({ name: `secret(${name})`, secrets: [{ name, service }] }, () => undefined)
  return { ...middleware, get }
}
