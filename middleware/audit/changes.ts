import { fromJson } from '../events/json.ts'
import { HIDDEN, isSecret } from '../redaction/secret-names.ts'
import { canonicalJson } from '../stores/digest.ts'
import type { AuditEntry } from './trail.ts'

/** An item before and after an operation. `before` is missing for a creation, `after` for a deletion. */
export interface Change {
  id?: string
  before?: object
  after?: object
}

function hide(value: unknown, key: string): unknown {
  if (isSecret(key)) return HIDDEN
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map((item) => hide(item, ''))
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, hide(inner, name)]))
}

/** The fields that differ, each with both of its values as plain data without secrets. */
export function diff({ before = {}, after = {} }: Change, ignore: readonly string[]): AuditEntry['changes'] {
  const fields = [...new Set([...Object.keys(before), ...Object.keys(after)])].filter((name) => !ignore.includes(name))
  return Object.fromEntries(
    fields.flatMap((name) => {
      const [from, to] = [canonicalJson(Reflect.get(before, name)), canonicalJson(Reflect.get(after, name))]
      return from === to ? [] : [[name, { from: hide(fromJson(from), name), to: hide(fromJson(to), name) }]]
    }),
  )
}
