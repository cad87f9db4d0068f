import type { Transport } from './client.ts'
import { endpointOf } from './endpoint.ts'
import { type HttpClient, type HttpReply, httpClient } from './http.ts'
import type { AwsService, ServiceError } from './service.ts'
import { type Credentials, signedHeaders } from './sign.ts'

export interface ConnectionOptions {
  /** Default: `AWS_REGION`. */
  region?: string
  /** Default: `AWS_ENDPOINT_URL_<SERVICE>`, else `AWS_ENDPOINT_URL`, else the host that the AWS SDK would call. */
  endpoint?: string
}

interface Connection {
  host: string
  region: string
  http: HttpClient
}

interface ErrorBody {
  __type?: string
  message?: string
  Message?: string
  CancellationReasons?: object[]
}

/** The errors with which AWS may refuse a signature whose time is wrong. */
const CLOCK_SKEW_ERRORS =
  /^(AccessDeniedException|AuthFailure|InvalidSignatureException|SignatureDoesNotMatch|Request(Expired|InTheFuture|TimeTooSkewed))$/
/** AWS accepts a signature for five minutes. The AWS SDK suspects the clock from four minutes on. */
const CLOCK_SKEW_MS = 240_000

function connect(service: AwsService, { region = process.env.AWS_REGION, endpoint }: ConnectionOptions): Connection {
  if (!region) throw new Error(`The ${service.name} client has no region: pass region, or set AWS_REGION.`)
  const url = new URL(endpoint || endpointOf(service, region, process.env))
  return { host: url.host, region, http: httpClient(url) }
}

function credentials(service: AwsService): Credentials {
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = process.env
  if (!AWS_ACCESS_KEY_ID || !AWS_SECRET_ACCESS_KEY) {
    throw new Error(
      `The ${service.name} client reads credentials from the environment, and found none. ${service.alternative ?? ''}`.trim(),
    )
  }
  return { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY, sessionToken: AWS_SESSION_TOKEN }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function serviceError(service: AwsService, { status, headers }: HttpReply, body?: ErrorBody): ServiceError {
  const error: ServiceError = new Error(body?.message ?? body?.Message ?? `${service.name} answered ${status}.`)
  // An error type may have a namespace before `#`, and a URL after `:`.
  const type = String(headers['x-amzn-errortype'] ?? body?.__type ?? 'ServiceError')
  error.name = type.replace(/:.*/, '').replace(/.*#/, '')
  // A 200 that cannot be read counts as a server fault, because the operation may have been applied.
  error.$metadata = { httpStatusCode: status === 200 ? 502 : status }
  error.CancellationReasons = body?.CancellationReasons
  return error
}

/**
 * Calls a service over Node's HTTP client, with the credentials that Lambda puts in the environment.
 * The environment is first read at the first call, so a handler's file loads without it.
 */
export function jsonTransport(service: AwsService, options: ConnectionOptions = {}): Transport {
  let connection: Connection | undefined
  /** How far the service's clock is ahead of ours. */
  let clockOffsetMs = 0

  return {
    agents: () => (connection ? [connection.http.agent] : []),

    async send(operation, input, timeoutMs) {
      connection ??= connect(service, options)
      const { host, region, http } = connection
      const body = JSON.stringify(input)
      const signedAt = Date.now() + clockOffsetMs
      const headers = signedHeaders(
        { service, host, region, operation, body },
        credentials(service),
        new Date(signedAt),
      )
      const reply = await http.post(headers, body, timeoutMs)
      const output = parseJson(reply.text)
      if (reply.status === 200 && output) return output

      const error = serviceError(service, reply, output as ErrorBody | undefined)
      const serverTime = Date.parse(reply.headers.date ?? '')
      if (CLOCK_SKEW_ERRORS.test(error.name) && Math.abs(serverTime - signedAt) >= CLOCK_SKEW_MS) {
        clockOffsetMs = serverTime - Date.now()
        error.$metadata = { ...error.$metadata, clockSkewCorrected: true }
      }
      throw error
    },
  }
}
