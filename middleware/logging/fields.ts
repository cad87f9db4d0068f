import { scrub } from '../redaction/scrub.ts'
import { currentLogState } from './state.ts'

const RESERVED_BY_POWERTOOLS = ['level', 'message', 'timestamp', 'service', 'sampling_rate']

/** Redacts the fields of a line. Powertools would drop a field with a reserved name, so such a name gets a prefix. */
export function lineFields(fields: unknown, redact?: ReadonlySet<string>): Record<string, unknown> {
  const clean = scrub(fields, redact)
  if (typeof clean !== 'object' || clean === null || Array.isArray(clean)) return { extra: clean }
  const record = clean as Record<string, unknown>
  for (const name of RESERVED_BY_POWERTOOLS) {
    if (name in record) {
      record[`_${name}`] = record[name]
      delete record[name]
    }
  }
  return record
}

/** Adds fields to every later line of the current invocation. */
export function addKeys(keys: Record<string, unknown>): void {
  const state = currentLogState()
  if (state) Object.assign(state.keys, lineFields(keys, state.redact))
}
