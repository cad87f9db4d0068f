import type { Agent, ClientRequest, IncomingHttpHeaders } from 'node:http'
import https from 'node:https'
import type { Socket } from 'node:net'
import type { ServiceError } from './service.ts'

export interface HttpReply {
  status: number
  headers: IncomingHttpHeaders
  text: string
}

/** Sends `POST /` to one origin, over kept-alive connections. */
export interface HttpClient {
  agent: Agent
  post(headers: Record<string, string>, body: string, timeoutMs: number): Promise<HttpReply>
}

const unsent = new WeakSet<Error>()

/** Remembers that `error` ended `request` before its connection was ready, if that is so. */
export function noteIfUnsent(request: ClientRequest, error: Error): void {
  const socket = request.socket as (Socket & { secureConnecting?: boolean }) | null
  if (socket?.connecting || socket?.secureConnecting) unsent.add(error)
}

/** Whether the service cannot have received the whole request that failed with this error. */
export function wasNotSent(error: ServiceError): boolean {
  if (error instanceof AggregateError) return error.errors.every(wasNotSent)
  return unsent.has(error) || error.code === 'ECONNREFUSED' || /^(getaddrinfo|connect|write)$/.test(error.syscall ?? '')
}

export function httpClient(url: URL): HttpClient {
  // Only local emulators use plain HTTP. Importing node:http from an ES module would also load all of undici.
  const protocol = url.protocol === 'http:' ? process.getBuiltinModule('node:http') : https
  const agent = new protocol.Agent({ keepAlive: true })
  const target = { protocol: url.protocol, hostname: url.hostname.replace(/^\[|]$/g, ''), port: url.port, path: '/' }

  const post: HttpClient['post'] = (headers, body, timeoutMs) =>
    new Promise((resolve, reject) => {
      // `request` is looked up on every call, so that tracing and mocking tools can replace it at any time.
      const request = protocol.request({ ...target, method: 'POST', agent, headers })
      const fail = (error: ServiceError): void => {
        clearTimeout(timer)
        noteIfUnsent(request, error)
        // A reply that is not valid HTTP counts as a bad gateway, so that it is retried.
        if (/^HPE_/.test(error.code ?? '')) error.$metadata = { httpStatusCode: 502 }
        reject(error)
        request.destroy()
      }
      const timer = setTimeout(() => {
        fail(
          Object.assign(new Error(`${url.host} did not answer in ${Math.round(timeoutMs)} ms.`), {
            name: 'TimeoutError',
          }),
        )
      }, timeoutMs)
      request.on('error', fail).on('response', (response) => {
        const chunks: Buffer[] = []
        response.on('error', fail).on('data', (chunk: Buffer) => chunks.push(chunk))
        response.on('end', () => {
          clearTimeout(timer)
          resolve({ status: response.statusCode ?? 0, headers: response.headers, text: String(Buffer.concat(chunks)) })
        })
      })
      request.end(body)
    })

  return { agent, post }
}
