import { hash } from 'node:crypto'
import { jsonReplacer, kindOf } from '../events/json.ts'

/** A truncated SHA-256 hash in base64url, which is safe to use in keys and headers. */
export function digest(content: string | Uint8Array): string {
  return hash('sha256', content, 'base64url').slice(0, 32)
}

const byFirst = ([a]: [string, unknown], [b]: [string, unknown]): number => (a < b ? -1 : 1)

function inOrder(this: unknown, key: string, given: unknown): unknown {
  if (typeof given !== 'object' || given === null) return jsonReplacer.call(this, key, given)
  if (kindOf(given) === 'Set') {
    const members = [...(given as Set<unknown>)].map((member): [string, unknown] => [canonicalJson(member), member])
    return members.sort(byFirst).map(([, member]) => member)
  }
  const value = jsonReplacer.call(this, key, given)
  return kindOf(value) === 'Object' ? Object.fromEntries(Object.entries(value as object).sort(byFirst)) : value
}

/** JSON with each object's keys and each set's members in order, so that equal data gives equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value ?? null, inOrder)
}
