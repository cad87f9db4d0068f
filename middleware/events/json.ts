import { InternalServerError } from '../errors/classes.ts'

/**
 * JSON with access to the source text of numbers. Node has had it since version 21, but TypeScript has no types for it.
 */
const exactJson = JSON as unknown as {
  rawJSON(text: string): object
  isRawJSON(value: unknown): boolean
  parse(text: string, revive: (key: string, value: unknown, context: { source: string }) => unknown): unknown
}

/** Also true for a plain object from another realm, such as a test runner's sandbox. */
function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value)
  return prototype === null || Object.getPrototypeOf(prototype) === null
}

function isPlainData(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint'
  if (depth > 64) return false
  if (Array.isArray(value)) return value.every((item) => isPlainData(item, depth + 1))
  if (!isPlainObject(value)) return false
  for (const key in value) if (!isPlainData(value[key as keyof object], depth + 1)) return false
  return true
}

export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

export function isStream(value: unknown): value is AsyncIterable<Uint8Array | string> {
  return typeof (value as { pipe?: unknown } | undefined)?.pipe === 'function' || kindOf(value) === 'ReadableStream'
}

export function bytesOf(value: unknown): Buffer | undefined {
  const kind = kindOf(value)
  if (kind === 'ArrayBuffer') return Buffer.from(value as ArrayBuffer)
  if (kind !== 'Uint8Array' && kind !== 'DataView') return undefined
  const { buffer, byteOffset, byteLength } = value as Uint8Array
  return Buffer.from(buffer, byteOffset, byteLength)
}

function throwNotSerializable(value: unknown): never {
  const kind = Object(value).constructor?.name || kindOf(value)
  throw new InternalServerError(`JSON has no form for this ${kind}. Convert it to plain data.`)
}

/**
 * A `JSON.stringify` replacer for bigints, bytes, sets and maps. It throws for values that would silently become `{}`.
 */
export function jsonReplacer(this: unknown, key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return exactJson.rawJSON(String(value))
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
  // Read the original from the parent object, because `value` is already the result of a Buffer's `toJSON`.
  const bytes = bytesOf(Reflect.get(this as object, key))
  if (bytes) return bytes.toString('base64')
  if (isPlainObject(value)) return value
  if (kindOf(value) === 'Set' || ArrayBuffer.isView(value)) return [...(value as Iterable<unknown>)]
  if (kindOf(value) === 'Map') {
    const map = value as Map<unknown, unknown>
    return [...map.keys()].some((name) => Object(name) === name) ? throwNotSerializable(value) : Object.fromEntries(map)
  }
  return isStream(value) || kindOf(value) === 'Promise' || Object.keys(value).length === 0
    ? throwNotSerializable(value)
    : value
}

/** Like `JSON.stringify`, but a bigint keeps its digits, a set becomes an array, a map an object, and bytes base64. */
export function toJson(value: unknown): string | undefined {
  if (typeof value === 'function' || typeof value === 'symbol') throwNotSerializable(value)
  // A replacer disables the fast path of `JSON.stringify`. Checking whether one is needed is quicker than always using
  // it.
  return isPlainData(value, 0) ? JSON.stringify(value) : JSON.stringify(value, jsonReplacer)
}

/** Whether the text may contain an integer that is too large for a JavaScript number. */
export function hasLongDigits(text: string): boolean {
  return /\d{16}/.test(text)
}

/** Like `JSON.parse`, but an integer that would be rounded as a number is returned as a bigint. */
export function fromJson(text: string): unknown {
  if (!hasLongDigits(text)) return JSON.parse(text)
  return exactJson.parse(text, (_key, value, { source }) =>
    typeof value === 'number' && /^-?\d{16,400}$/.test(source) && String(value) !== source ? BigInt(source) : value,
  )
}

export function jsonOrText(text: unknown): unknown {
  try {
    return typeof text === 'string' ? JSON.parse(text) : text
  } catch {
    return text
  }
}

/**
 * Serializes `changed`, which must be the parsed `text` with only its strings replaced. Each number is copied from
 * `text`, so that none is rounded or reformatted.
 */
export function withSameNumbers(text: string, changed: unknown): string {
  function restoreNumbers(written: unknown, value: unknown): unknown {
    if (exactJson.isRawJSON(written) && typeof value === 'number') return written
    if (typeof value !== 'object' || value === null) return value
    if (Array.isArray(value)) return value.map((item, index) => restoreNumbers(Object(written)[index], item))
    return Object.fromEntries(
      Object.entries(value).map(([key, inner]) => [key, restoreNumbers(Object(written)[key], inner)]),
    )
  }
  const written = exactJson.parse(text, (_key, value, { source }) =>
    typeof value === 'number' ? exactJson.rawJSON(source) : value,
  )
  return JSON.stringify(restoreNumbers(written, changed))
}

/** Applies `change` to the payload in a message's text, and returns the new text. */
export function rewriteText(text: unknown, change: (payload: unknown) => unknown): unknown {
  const payload = jsonOrText(text)
  const changed = change(payload)
  if (changed === payload) return text
  return payload === text ? changed : withSameNumbers(text as string, changed)
}
