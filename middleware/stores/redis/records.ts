import type { StoredRecord } from '../key-value.ts'
import { FORMAT_VERSION, type Key } from '../store.ts'

/** Escapes colons, which separate `pk` from `sk`, and braces, which Redis Cluster would read as a hash tag. */
const escaped = (part: string): string => part.replace(/[%:{}]/g, encodeURIComponent)

export const keyText = ({ pk, sk }: Key): string => `${escaped(pk)}:${escaped(sk)}`

/**
 * Encodes a record as JSON text, which all clients handle alike. Records have no nested values, so an object can
 * represent bytes.
 */
export function encode(record: StoredRecord): string {
  const fields = Object.entries(record).map(([name, value]) => [
    name,
    value instanceof Uint8Array ? { base64: Buffer.from(value).toString('base64') } : value,
  ])
  return JSON.stringify({ ...Object.fromEntries(fields), v: FORMAT_VERSION })
}

export function decode(text: string | undefined): StoredRecord | undefined {
  if (!text) return undefined
  const { v, ...record } = JSON.parse(text, (name, value) =>
    name && typeof value === 'object' ? Buffer.from(value.base64, 'base64') : value,
  )
  return v === FORMAT_VERSION ? record : undefined
}
