import { BadRequestError, ContentTooLargeError, UnsupportedMediaTypeError } from '../../errors/classes.ts'

/** Loads zlib on first use, because most functions never handle a compressed body. */
export const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib')

const GZIP = ['gunzipSync', 'gzipSync'] as const
const CODINGS = {
  gzip: GZIP,
  'x-gzip': GZIP,
  deflate: ['inflateSync', 'deflateSync'],
  br: ['brotliDecompressSync', 'brotliCompressSync'],
} as const

type Coding = keyof typeof CODINGS

/** `Content-Encoding` values that mean "not compressed". Some clients wrongly put a charset in this header. */
const NO_CODING = /^(identity|utf-?8|)$/

function methodsFor(header: string): (typeof CODINGS)[Coding] | undefined {
  const coding = header.trim().toLowerCase()
  if (NO_CODING.test(coding)) return undefined
  if (Object.hasOwn(CODINGS, coding)) return CODINGS[coding as Coding]
  throw new UnsupportedMediaTypeError('Send the body as it is, or with one Content-Encoding of gzip, deflate or br.', {
    headers: { 'accept-encoding': 'gzip, deflate, br' },
  })
}

/**
 * Decompresses a body according to its `Content-Encoding`. Stops and throws as soon as the output exceeds `maxBytes`.
 */
export function inflate(bytes: Buffer, header: string, maxBytes: number): Buffer {
  const [method] = methodsFor(header) ?? []
  // A gateway may have decompressed the body without removing the header, so check for gzip's magic byte.
  if (!method || (method === 'gunzipSync' && bytes[0] !== 0x1f)) return bytes
  try {
    return zlib()[method](bytes, { maxOutputLength: Math.ceil(maxBytes) })
  } catch (cause) {
    if ((cause as { code?: string }).code === 'ERR_BUFFER_TOO_LARGE') {
      throw new ContentTooLargeError(`Once inflated, the body has more than the limit of ${maxBytes} bytes.`)
    }
    throw new BadRequestError('The body is not compressed as its Content-Encoding says.', { cause })
  }
}

/** Compresses bytes with the given `Content-Encoding`, favouring speed over size. */
export function deflate(bytes: Buffer, header: string): Buffer {
  const [, method] = methodsFor(header) ?? []
  const params = { [zlib().constants.BROTLI_PARAM_QUALITY]: 4 }
  return method ? zlib()[method](bytes, { params }) : bytes
}
