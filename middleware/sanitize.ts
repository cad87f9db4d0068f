import { defineMiddleware, type Middleware } from './core/define.ts'
import { BadRequestError } from './errors/classes.ts'
import { kindOf } from './events/json.ts'
import { isSecret } from './redaction/secret-names.ts'

/** Transforms one string. `field` is the string's dotted path without array indexes, such as `address.lines`. */
export type SanitizeRule = (text: string, field: string) => string

export interface SanitizeOptions {
  /** Run in order, after the built-in cleaning. */
  rules?: readonly SanitizeRule[]
  /** The dotted paths of fields to leave unchanged. Passwords, tokens and other secrets are always left unchanged. */
  skip?: readonly string[]
}

// Control characters other than tab and line feed, byte-order marks, and text direction overrides. Zero-width joiners
// are kept, because Persian, Indic scripts and emoji need them.
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is being removed
const UNWANTED = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufeff]/g
const PRINTABLE_ASCII = /^[\x20-\x7e]*$/
const MAX_DEPTH = 256

/** Applies the built-in cleaning of `sanitize` to a string from another source, such as a cell of an uploaded file. */
export function sanitizeText(text: string): string {
  if (PRINTABLE_ASCII.test(text)) return text.trim()
  return text.toWellFormed().replace(/\r\n?/g, '\n').replace(UNWANTED, '').normalize('NFC').trim()
}

/**
 * Cleans every string in a JSON body, the query or a message's payload: trims it, normalises it to NFC, and removes
 * control characters. It does not escape anything.
 * @example sanitize({ rules: [(text, field) => (field === 'sku' ? text.toUpperCase() : text)] })
 */
export function sanitize({ rules = [], skip = [] }: SanitizeOptions = {}): Middleware {
  /** Returns the same object if nothing in it has changed, so that callers can detect a change with `===`. */
  function clean(value: unknown, field: string, depth: number): unknown {
    if (typeof value === 'string') return rules.reduce((text, rule) => rule(text, field), sanitizeText(value))
    if (typeof value !== 'object' || value === null) return value
    if (depth > MAX_DEPTH) throw new BadRequestError(`The body is nested more than ${MAX_DEPTH} levels deep.`)
    if (Array.isArray(value)) {
      const items = value.map((item) => clean(item, field, depth + 1))
      return items.some((item, index) => item !== value[index]) ? items : value
    }
    // Leave buffers and sets unchanged. They occur in the records of Kinesis and DynamoDB streams.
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
