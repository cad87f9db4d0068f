import { ContentTooLargeError } from '../../errors/classes.ts'
import { withSameNumbers } from '../json.ts'
import { deflate, inflate } from './codings.ts'
import type { HttpEvent, Values } from './event.ts'

/** The default limit on a decompressed body: Lambda's own limit on a request. */
const MAX_CONTENT_BYTES = 6 * 1024 * 1024

/** The lower-case media type of a `Content-Type`, without parameters. */
export function mediaTypeOf(contentType: string | undefined): string {
  return contentType?.replace(/;.*/s, '').trim().toLowerCase() ?? ''
}

export function isJsonType(mediaType: string): boolean {
  return mediaType === 'application/json' || mediaType.endsWith('+json')
}

export type ParsedJson = { value: unknown } | { fault: string }

/** A request body. It is decoded and parsed at most once, however many middlewares read it. */
export class RequestBody {
  readonly mediaType: string
  /** In bytes, as the client sent it. */
  readonly size: number
  /** Whether a third-party body parser had left a value in place of the text. */
  readonly wasParsedEarlier: boolean
  readonly #event: HttpEvent
  readonly #raw: string
  readonly #encoding: 'base64' | 'utf8'
  /** The `Content-Encoding`, if the body may still be compressed. */
  readonly #coding: string | undefined
  #content: Buffer | undefined
  #eventBody: unknown
  #parsed: ParsedJson | undefined

  constructor(event: HttpEvent, headers: Values) {
    const { body } = event
    this.#event = event
    this.#eventBody = body
    this.mediaType = mediaTypeOf(headers['content-type'])
    const parsedEarlier = body != null && typeof body !== 'string'
    this.wasParsedEarlier = parsedEarlier
    this.#raw = parsedEarlier ? stringifyOrEmpty(body) : (body ?? '')
    this.#encoding = event.isBase64Encoded && !parsedEarlier ? 'base64' : 'utf8'
    this.size = Buffer.byteLength(this.#raw, this.#encoding)
    this.#coding = this.#encoding === 'base64' && this.size > 0 ? headers['content-encoding'] : undefined
    if (parsedEarlier) this.#parsed = { value: body }
  }

  /** False if another middleware has replaced `event.body` since this object was made. */
  get isCurrent(): boolean {
    return this.#eventBody === this.#event.body
  }

  /** Whether the content type is JSON or is missing, or the body has been parsed already. */
  get mayBeJson(): boolean {
    return typeof this.#eventBody === 'object' || this.mediaType === '' || isJsonType(this.mediaType)
  }

  /** The bytes as the client sent them. */
  bytes(): Buffer {
    return Buffer.from(this.#raw, this.#encoding)
  }

  /**
   * Throws a 413 error if the decompressed body is larger than `maxBytes`, and a 400 or 415 if it cannot be
   * decompressed.
   */
  limitTo(maxBytes: number = MAX_CONTENT_BYTES): void {
    if (this.#coding) this.#content ??= inflate(this.bytes(), this.#coding, maxBytes)
    const size = this.#content?.length ?? this.size
    if (size > maxBytes) throw new ContentTooLargeError(`The body has ${size} bytes. The limit is ${maxBytes}.`)
  }

  /** The decompressed bytes. Throws the same errors as `limitTo`. */
  content(maxBytes?: number): Buffer {
    if (maxBytes !== undefined || (this.#coding && !this.#content)) this.limitTo(maxBytes)
    return this.#content ?? this.bytes()
  }

  /** The text without a byte-order mark, or undefined if it is not UTF-8. Throws the same errors as `limitTo`. */
  text(): string | undefined {
    if (this.#encoding === 'utf8') return this.#raw.startsWith('\uFEFF') ? this.#raw.slice(1) : this.#raw
    const content = this.content()
    try {
      return new TextDecoder('utf-8', { fatal: true }).decode(content)
    } catch {
      return undefined
    }
  }

  json(): ParsedJson {
    this.#parsed ??= parse(this.text())
    return this.#parsed
  }

  /** The parsed JSON, or undefined if the body is empty, malformed or of another content type. */
  jsonIfAny(): { value: unknown } | undefined {
    const json = this.size > 0 && this.mayBeJson ? this.json() : undefined
    return json && 'value' in json ? json : undefined
  }

  /** Replaces the parsed body, here and in the event. `value` may differ from the original only in its strings. */
  setJson(value: unknown): void {
    const event = this.#event
    this.#parsed = { value }
    if (typeof event.body !== 'string') event.body = value
    else {
      const text = Buffer.from(withSameNumbers(this.text() as string, value))
      event.body = (this.#coding ? deflate(text, this.#coding) : text).toString(this.#encoding)
    }
    this.#eventBody = event.body
  }
}

function stringifyOrEmpty(value: unknown): string {
  try {
    return JSON.stringify(value) ?? ''
  } catch {
    return ''
  }
}

function parse(text: string | undefined): ParsedJson {
  if (text === undefined) return { fault: 'The body is not UTF-8 text.' }
  try {
    return { value: JSON.parse(text) }
  } catch (error) {
    // Keep only the position, because the parser's message may quote the body, including secrets.
    const where = /line \d+ column \d+/.exec(String(error))
    return { fault: `The body is not valid JSON${where ? ` (${where[0]})` : ''}.` }
  }
}
