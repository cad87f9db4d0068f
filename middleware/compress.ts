import { defineMiddleware, type Middleware } from './core/define.ts'
import { positive } from './errors/options.ts'
import { mediaTypeOf } from './events/http/body.ts'
import { deflate } from './events/http/codings.ts'
import { codedEtag } from './events/http/conditional.ts'
import { addVary, getHeader, setHeader } from './events/http/response.ts'

export interface CompressOptions {
  /** A smaller body is sent uncompressed. Default 1024. */
  minBytes?: number
}

const COMPRESSIBLE = /^text\/|(json|xml|javascript|yaml)$/

/** The encoding that the client's `Accept-Encoding` ranks highest. Brotli wins a tie. */
function preferredEncoding(acceptEncoding: string | undefined): 'br' | 'gzip' | undefined {
  const weights = new Map<string | undefined, number>()
  for (const part of acceptEncoding?.toLowerCase().replace(/\s/g, '').split(',') ?? []) {
    const [name, weight = 1] = part.split(';q=')
    weights.set(name, Number(weight) || 0)
  }
  const [br, gzip] = ['br', 'gzip'].map((name) => weights.get(name) ?? weights.get('*') ?? 0) as [number, number]
  if (Math.max(br, gzip) <= 0 || (weights.get('identity') ?? 0) > Math.max(br, gzip)) return undefined
  return br >= gzip ? 'br' : 'gzip'
}

/**
 * Compresses text and JSON responses with Brotli or gzip, for clients that accept either. The ETag gets a suffix that
 * names the encoding, which `If-Match` and `If-None-Match` ignore.
 * @example endpoint('GET /orders').use(compress()).use(cache({ ttlSeconds: 60 })).use(etag())
 */
export function compress({ minBytes = 1024 }: CompressOptions = {}): Middleware {
  positive('compress: minBytes', minBytes)
  return defineMiddleware({ name: 'compress', httpOnly: true, leads: true }, (call) => ({
    after() {
      const { request } = call
      // Skip REST APIs. Without binary media types they send compressed bytes as base64 text, and they have their own
      // compression.
      const response = request?.format === 'v1' && !request.event.version ? undefined : call.reply()
      if (!request || !response || getHeader(response, 'content-encoding')) return
      if (response.statusCode === 206 || /\bno-transform\b/i.test(getHeader(response, 'cache-control') ?? '')) return
      const isText = COMPRESSIBLE.test(mediaTypeOf(getHeader(response, 'content-type')))
      if (!isText && response.statusCode !== 304) return

      if (!/accept-encoding|\*/i.test(getHeader(response, 'vary') ?? '')) addVary(response, 'Accept-Encoding')
      const coding = preferredEncoding(request.headers['accept-encoding'])
      if (!coding) return
      const etag = getHeader(response, 'etag')
      const coded = etag && codedEtag(etag, coding)
      if (response.statusCode === 304) {
        // A 304 must carry the ETag of the copy that the client has, which may be the compressed copy.
        if (coded && request.headers['if-none-match']?.includes(coded)) setHeader(response, 'etag', coded)
        return
      }
      const bytes = Buffer.from(response.body, response.isBase64Encoded ? 'base64' : 'utf8')
      if (bytes.length < minBytes) return
      response.body = deflate(bytes, coding).toString('base64')
      response.isBase64Encoded = true
      setHeader(response, 'content-encoding', coding)
      setHeader(response, 'content-length')
      setHeader(response, 'etag', coded)
    },
  }))
}
