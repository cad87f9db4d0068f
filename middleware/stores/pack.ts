import { zlib } from '../events/http/codings.ts'
import { fromJson, toJson } from '../events/json.ts'

/** DynamoDB's item limit of 400 KB, less some room for the keys and the other attributes. */
const MAX_BYTES = 380_000

/** A smaller value fits in one write unit (1 KB), so compressing it would save nothing. */
const COMPRESS_FROM = 800

/**
 * Encodes a value as one attribute: JSON text if it is small, and deflated JSON if not. Undefined if it is still too
 * large.
 */
export function pack(value: unknown): string | Uint8Array | undefined {
  const json = toJson(value ?? null) as string
  if (json.length < COMPRESS_FROM) return json
  const bytes = zlib().deflateRawSync(json)
  return bytes.length <= MAX_BYTES ? bytes : undefined
}

export function unpack(packed: unknown): unknown {
  return fromJson(
    typeof packed === 'string'
      ? packed
      : zlib()
          .inflateRawSync(packed as Uint8Array)
          .toString(),
  )
}
