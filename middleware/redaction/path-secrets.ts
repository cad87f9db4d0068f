import type { HttpRequest } from '../events/http/request.ts'
import { HIDDEN, hides } from './secret-names.ts'

function replaceIn(value: unknown, pattern: RegExp): unknown {
  if (typeof value === 'string') return value.replace(pattern, HIDDEN)
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map((item) => replaceIn(item, pattern))
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, replaceIn(inner, pattern)]))
}

/** A pattern for a secret as it is, or percent-encoded. Clipping may leave only the start of a long one. */
function patternOf(secret: string): string {
  const start = [...secret.toWellFormed()].slice(0, 64)
  const spelt = start.map((character) =>
    /\w/.test(character)
      ? character
      : `(?:\\u{${character.codePointAt(0)?.toString(16)}}|(?:%[\\da-f]{2}){${Buffer.byteLength(character)}})`,
  )
  return spelt.join('') + (start.length === 64 ? '[^\\s?"]*' : '(?![a-z\\d])')
}

/** Hides the values of secret path parameters wherever scrubbed `fields` repeat them: in the path, a link or an error. */
export function withoutPathSecrets<T>(fields: T, request: HttpRequest | undefined, redact?: ReadonlySet<string>): T {
  const parameters = request?.parameters
  const patterns: string[] = []
  for (const name in parameters) if (parameters[name] && hides(name, redact)) patterns.push(patternOf(parameters[name]))
  return patterns.length > 0
    ? (replaceIn(fields, new RegExp(`(?<![a-z\\d])(?:${patterns.join('|')})`, 'giu')) as T)
    : fields
}
