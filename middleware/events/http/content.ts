import { isUtf8 } from 'node:buffer'
import { bytesOf, isStream, kindOf } from '../json.ts'
import { isResponse, type Reply } from './response.ts'

/** Lambda's response limit. Reading a stream stops here, because a larger response is rejected anyway. */
const MAX_BYTES = 6 * 1024 * 1024
const BINARY = { 'content-type': 'application/octet-stream' }

async function readAll(stream: AsyncIterable<Uint8Array | string>): Promise<Buffer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of stream) {
    size += Buffer.byteLength(chunk)
    chunks.push(Buffer.from(chunk))
    if (size > MAX_BYTES) break
  }
  return Buffer.concat(chunks)
}

async function withBody(reply: Reply, stream: AsyncIterable<Uint8Array | string> | null): Promise<Reply> {
  const bytes = stream ? await readAll(stream) : Buffer.alloc(0)
  const type = Object.entries(reply.headers ?? {}).find(([name]) => /^content-type$/i.test(name))?.[1] ?? 'text/'
  return {
    ...reply,
    body: /^text\/|json|xml|javascript/i.test(String(type)) && isUtf8(bytes) ? bytes.toString() : bytes,
  }
}

function fromFetch({ status, headers, body, url }: Response): Promise<Reply> {
  // A `Response` with a URL came from `fetch`, which decompresses the body but keeps the original transfer headers.
  // Drop them.
  const stale = url
    ? /^(set-cookie|content-(encoding|length)|transfer-encoding|connection|keep-alive)$/
    : /^set-cookie$/
  const kept = Object.fromEntries([...headers].filter(([name]) => !stale.test(name)))
  return withBody({ statusCode: status, headers: kept, cookies: headers.getSetCookie() }, body)
}

/** Whether the result, or the body of a response, is a stream that has not been read. */
export function isStreamed(result: unknown): boolean {
  return isStream(isResponse(result) ? result.body : result)
}

/**
 * Converts a result that must not be sent as JSON to a reply: bytes, a `Response`, a `Blob` or, if `readStreams` is
 * set, a stream. Undefined for any other result.
 */
export function contentReply(result: unknown, readStreams: boolean): Reply | Promise<Reply> | undefined {
  if (typeof result !== 'object' || result === null) return undefined
  if (kindOf(result) === 'Response') return fromFetch(result as Response)
  const given = isResponse(result) ? result : undefined
  const body = given ? given.body : result
  if (typeof body !== 'object') return undefined
  const reply = given ?? { statusCode: 200, headers: BINARY }
  if (/^(Blob|File)$/.test(kindOf(body))) {
    const { type } = body as Blob
    return withBody(given || !type ? reply : { ...reply, headers: { 'content-type': type } }, (body as Blob).stream())
  }
  if (isStream(body)) return readStreams ? withBody(reply, body) : undefined
  return !given && bytesOf(body) ? { ...reply, body } : undefined
}
