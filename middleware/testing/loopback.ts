import { once } from 'node:events'
import { createServer, type IncomingMessage, type RequestListener, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'

export interface Listening {
  url: string
  server: Server
  close(): Promise<void>
}

/** Starts an HTTP server that listens on loopback only. Port 0 picks a free port. */
export async function listen(listener: RequestListener, port = 0): Promise<Listening> {
  // A long keep-alive, so that a client does not reuse a socket just as it is closed.
  const server = createServer({ keepAliveTimeout: 120_000 }, listener).listen(port, '127.0.0.1')
  await once(server, 'listening')
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    server,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve())
        server.closeAllConnections()
      }),
  }
}

/**
 * Reads a body. Returns undefined if it exceeds `limit`, but still reads it to the end, so that the client receives the
 * reply.
 */
export async function readBody(
  message: IncomingMessage,
  limit: number = Number.POSITIVE_INFINITY,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = []
  let size = 0
  message.on('data', (chunk: Buffer) => {
    size += chunk.length
    if (size <= limit) chunks.push(chunk)
  })
  await once(message, 'end')
  return size <= limit ? Buffer.concat(chunks) : undefined
}
