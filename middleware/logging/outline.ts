import { ValidationError } from '../errors/classes.ts'

const MAX_ENTRIES = 50

/** The sender chooses the keys, so a key could contain data. It is logged only if it looks like a field name. */
function fieldName(key: string): string {
  return /^[A-Za-z_$][\w$:-]{0,63}$/.test(key) ? key : '…'
}

/** The structure of a value: its field names, with a type in place of each value. For an array, only the first item. */
export function outline(value: unknown, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value === null ? '[null]' : `[${typeof value}]`
  if (depth >= 6 || ArrayBuffer.isView(value)) return '[object]'
  if (Array.isArray(value)) {
    const first = value.slice(0, 1).map((item) => outline(item, depth + 1))
    return value.length > 1 ? [...first, `… (${value.length - 1} more)`] : first
  }
  const entries = Object.entries(value).slice(0, MAX_ENTRIES)
  return Object.fromEntries(entries.map(([key, inner]) => [fieldName(key), outline(inner, depth + 1)]))
}

/**
 * An error's name, code and stack frames. The message and other fields are left out, because they may quote the input.
 */
export function errorOutline(error: unknown, withStack: boolean, depth = 0): unknown {
  if (!(error instanceof Error) || depth > 4) return outline(error)
  const {
    name,
    code,
    statusCode,
    stack = '',
    message,
    cause,
  } = error as Error & { code?: unknown; statusCode?: unknown }
  const frames = stack
    .replace(message, '')
    .split('\n')
    .filter((line) => line.startsWith('    at '))
  const fields = error instanceof ValidationError ? error.errors : undefined
  return {
    name,
    code,
    statusCode,
    errors: fields?.map(({ in: part, field, code }) => ({
      in: part,
      field:
        field &&
        String(field)
          .split('.')
          .map((key) => (/^\d{1,4}$/.test(key) ? key : fieldName(key)))
          .join('.'),
      code,
    })),
    stack: withStack ? [name, ...frames].join('\n') : undefined,
    cause: withStack && cause !== undefined ? errorOutline(cause, true, depth + 1) : undefined,
  }
}
