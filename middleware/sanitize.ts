import { defineMiddleware, type Middleware } from './core/define.ts'
import { BadRequestError } from './errors/classes.ts'
import { kindOf } from './events/json.ts'
import { isSecret } from './redaction/secret-names.ts'

/** Changes one text. `field` is its dotted path, without array indexes: `address.lines`. */
export type SanitizeRule = (text: string, field: string) => string

export interface SanitizeOptions {
  /** Run in order, after the built-in cleaning. */
  rules?: readonly SanitizeRule[]
  /** Fields to leave as they are. Passwords, tokens and other secrets always are. */
  skip?: readonly string[]
}

// Control characters but for tab and line feed, byte-order marks, and the overrides that make text read backwards.
// Joiners stay: Persian, Indic scripts and emoji need them.
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is being removed
const UNWANTED = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufeff]/g
const PRINTABLE_ASCII = /^[\x20-\x7e]*$/
const MAX_DEPTH = 256

/** What `sanitize` does to each text, for text that comes by another way, such as the cells of a file. */
export function sanitizeText(text: string): string {
  if (PRINTABLE_ASCII.test(text)) return text.trim()
  return text.toWellFormed().replace(/\r\n?/g, '\n').replace(UNWANTED, '').normalize('NFC').trim()
}

/**
 * Trims the text in a JSON body and the query, normalises it to NFC and strips control characters.
 * @example sanitize({ rules: [(text, field) => (field === 'sku' ? text.toUpperCase() : text)] })
 */
export function sanitize({ rules = [], skip = [] }: SanitizeOptions = {}): Middleware {
  /** Gives back the very same value if nothing in it changes. */
  function clean(value: unknown, field: string, depth: number): unknown {
    if (typeof value === 'string') return rules.reduce((text, rule) => rule(text, field), sanitizeText(value))
    if (typeof value !== 'object' || value === null) return value
    if (depth > MAX_DEPTH) throw new BadRequestError(`The body is nested more than ${MAX_DEPTH} levels deep.`)
    if (Array.isArray(value)) {
      const items = value.map((item) => clean(item, field, depth + 1))
      return items.some((item, index) => item !== value[index]) ? items : value
    }
    // Bytes and sets, as a stream's records have them.
    if (kindOf(value) !== 'Object') return value
    let changed = false
    const entries = Object.entries(value).map(([key, inner]) => {
      const path = field ? `${field}.${key}` : key
      const cleaned = isSecret(key) || skip.includes(path) ? inner : clean(inner, path, depth + 1)
      changed ||= cleaned !== inner
      return [key, cleaned]
    })
    return changed ? Object.fromEntries(entries) : value
  }

  return defineMiddleware({ name: 'sanitize', provides: ['sanitizing'] }, (call) => {
    const { request, delivery } = call
    let changed = false
    const apply = <T>(value: T, replace: (cleaned: T) => void): void => {
      const cleaned = clean(value, '', 0) as T
      if (cleaned === value) return
      changed = true
      replace(cleaned)
    }
    if (request) {
      apply(request.query, (query) => request.setQuery(query))
      const json = request.body.jsonIfAny()
      if (json) apply(json.value, (value) => request.body.setJson(value))
    } else if (delivery) {
      call.delivery = delivery.rewrite((payload) => clean(payload, '', 0))
      changed = true
    }
    return changed ? call.notify('inputChanged') : undefined
  })
}
