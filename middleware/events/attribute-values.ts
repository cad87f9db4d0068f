// Converts between plain data and DynamoDB attribute values. @aws-sdk/util-dynamodb does the same, but it requires the
// whole DynamoDB client as a peer dependency.

export type Attribute = Record<string, unknown>
export type Attributes = Record<string, Attribute>

/** Encodes a binary value: as base64 for the HTTP API, or as bytes for the AWS SDK. */
export type EncodeBinary = (bytes: Uint8Array) => unknown

function numberText(value: number | bigint): string {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new TypeError(`DynamoDB cannot store ${value}.`)
  return String(value)
}

function toAttribute(value: unknown, binary: EncodeBinary): Attribute {
  if (typeof value === 'string') return { S: value }
  if (typeof value === 'number' || typeof value === 'bigint') return { N: numberText(value) }
  if (typeof value === 'boolean') return { BOOL: value }
  if (value === null || value === undefined) return { NULL: true }
  if (value instanceof Uint8Array) return { B: binary(value) }
  if (Array.isArray(value)) return { L: value.map((item) => toAttribute(item, binary)) }
  if (value instanceof Set) {
    const members = [...value].map((member) => toAttribute(member, binary))
    const type = ['S', 'N', 'B'].find((name) => members.length > 0 && members.every((member) => name in member))
    if (!type) throw new TypeError('A DynamoDB set holds one or more strings, numbers or byte arrays, all of one kind.')
    return { [`${type}S`]: members.map((member) => member[type]) }
  }
  const prototype = typeof value === 'object' && Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return { M: marshal(value, binary) }
  throw new TypeError(`DynamoDB cannot store a ${value.constructor?.name ?? typeof value}. Convert it to plain data.`)
}

/** Converts plain data to DynamoDB attribute values. Fields that are undefined are left out. */
export function marshal(item: object, binary: EncodeBinary): Attributes {
  const fields = Object.entries(item).filter(([, value]) => value !== undefined)
  return Object.fromEntries(fields.map(([name, value]) => [name, toAttribute(value, binary)]))
}

function toNumber(text: unknown): number | bigint {
  const number = Number(text)
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(text as string) ? number : BigInt(text as string)
}

function toBytes(value: unknown): Buffer {
  return typeof value === 'string' ? Buffer.from(value, 'base64') : Buffer.from(value as Uint8Array)
}

function fromAttribute({ S, N, BOOL, M, L, B, SS, NS, BS }: Attribute): unknown {
  if (S !== undefined) return S
  if (N !== undefined) return toNumber(N)
  if (BOOL !== undefined) return BOOL
  if (M) return unmarshal(M as Attributes)
  if (L) return (L as Attribute[]).map(fromAttribute)
  if (B !== undefined) return toBytes(B)
  if (SS) return new Set(SS as string[])
  if (NS) return new Set((NS as string[]).map(toNumber))
  if (BS) return new Set((BS as unknown[]).map(toBytes))
  return null
}

export function unmarshal(attributes: Attributes): Record<string, unknown> {
  return Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, fromAttribute(value)]))
}
