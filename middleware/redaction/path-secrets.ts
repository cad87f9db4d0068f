import type { HttpRequest } from '../events/http/request.ts'
import { HIDDEN, hides } from './secret-names.ts'

function replaceIn(value: unknown, pattern: RegExp): unknown {
  if (typeof value === 'string') return value.replace(pattern, HIDDEN)
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map((item) => replaceIn(item, pattern))
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, replaceIn(inner, pattern)]))
}

/**
 * A pattern that matches the secret, plain or percent-encoded. Only the first 64 characters must match, because a long
 * secret may have been truncated.
 */
function patternOf(secret: string): string {
  const start = [...secret.toWellFormed()].slice(0, 64)
  const characterPatterns = start.map((character) =>
    /\w/.test(character)
      ? character
      : `(?:\\u{${character.codePointAt(0)?.toString(16)}}|(?:%[\\da-f]{2}){${Buffer.byteLength(character)}})`,
  )
  return characterPatterns.join('') + (start.length === 64 ? '[^\\s?"]*' : '(?![a-z\\d])')
}

/**
 * Hides the values of secret path parameters wherever they appear in `fields`, such as in a path, a link or an error
 * message. `fields` must have been through `scrub`.
 */
export function withoutPathSecrets<T>(fields: T, request: HttpRequest | undefined, redact?: ReadonlySet<string>): T {
  const parameters = request?.parameters
  const patterns: string[] = []
  for (const name in parameters) if (parameters[name] && hides(name, redact)) patterns.push(patternOf(parameters[name]))
  return patterns.length > 0
    ? (replaceIn(fields, new RegExp(`(?<![a-z\\d])(?:${patterns.join('|')})`, 'giu')) as T)
    : fields
}
