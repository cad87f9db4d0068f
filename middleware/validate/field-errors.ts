import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { FieldError } from '../errors/classes.ts'
import { clip, scrub } from '../redaction/scrub.ts'
import { isSecret } from '../redaction/secret-names.ts'

/** The most errors that one response lists. Without a limit, a small request could cause a very large response. */
export const MAX_ERRORS = 100

type Issue = StandardSchemaV1.Issue & { code?: string; type?: string; keys?: string[] }

function valueAt(root: unknown, path: string[]): unknown {
  let value = root
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined
    value = (value as Record<string, unknown>)[key]
  }
  return value
}

/**
 * Converts a schema's issues to the `errors` of a 400 response. Each includes the rejected value unless it is secret.
 */
export function fieldErrors(
  part: FieldError['in'],
  issues: readonly Issue[],
  input: unknown,
  redact?: ReadonlySet<string>,
): FieldError[] {
  function errorAt(path: string[], code: string, detail: string): FieldError {
    const error: FieldError = {
      in: part,
      field: clip(path.join('.'), 200),
      code,
      detail: clip(scrub(detail, redact) as string, 500),
    }
    const value = valueAt(input, path)
    if (value === undefined) return code === 'invalid_type' ? { ...error, code: 'required', detail: 'Required' } : error
    if (path.some((key) => isSecret(key) || redact?.has(key.toLowerCase()))) {
      // Some libraries quote the value in their message.
      const quoted = typeof value === 'string' && value !== '' && detail.includes(value)
      return quoted ? { ...error, detail: 'Invalid value' } : error
    }
    if (typeof value === 'string') error.rejectedValue = clip(scrub(value, redact) as string, 200)
    else if (typeof value !== 'object' || value === null) error.rejectedValue = scrub(value)
    return error
  }

  return issues.slice(0, MAX_ERRORS).flatMap((issue) => {
    const path = (issue.path ?? []).map((segment) => String(typeof segment === 'object' ? segment.key : segment))
    if (issue.code === 'unrecognized_keys' && issue.keys) {
      return issue.keys.slice(0, MAX_ERRORS).map((key) => errorAt([...path, key], 'unknown_field', 'Unknown field'))
    }
    return errorAt(path, issue.code ?? issue.type ?? 'invalid', issue.message)
  })
}
