import type { StandardSchemaV1 } from '@standard-schema/spec'

/**
 * A schema of zod 3, zod 4 or valibot, or a JSON Schema. This file reads their internal fields directly, so that it
 * need not import any of the libraries. The four differ mainly in the names of those fields.
 */
// biome-ignore lint/suspicious/noExplicitAny: four libraries' internals
type Node = any

/** One type that a schema accepts, reduced to what string conversion needs. A union has a form for each member. */
export interface Form {
  /** `number`, `bigint`, `boolean`, `array`, `tuple` or `set`. Any other type needs no conversion. */
  type: unknown
  /** For a literal or an enum, the allowed values. */
  values: unknown[] | undefined
  /** For an object, whether it declares this field. */
  has(name: string): boolean
  /** The forms of an object's field, or of a list's item. */
  at(key: string | number): Form[]
  /** Whether the schema may accept this string without conversion. */
  accepts(text: string): boolean
}

function accepts(node: Node, text: string): boolean {
  const result = node['~standard']?.validate(text)
  // An async schema returns a promise, which has no `issues`, so it counts as accepting the string.
  result?.catch?.(() => {})
  if (result) return !result.issues
  const { type = 'string', pattern = '', format = '', minLength = 0, maxLength = text.length } = node
  const fits = text.length >= minLength && text.length <= maxLength && !/^(uuid|date|time|email|uri|ip)/.test(format)
  return type === 'string' && fits && new RegExp(pattern).test(text)
}

function formOf(node: Node, def: Node, type: unknown, root: Node): Form {
  const single = type === 'literal' ? (def.literal ?? def.value) : def.const
  const values = node._zod?.values ?? def.options ?? def.enum ?? (def.values && Object.values(def.values))
  const shape = typeof def.shape === 'function' ? def.shape() : def.shape
  const items = def.prefixItems ?? def.items
  const named = shape ?? def.entries ?? def.properties ?? (Array.isArray(items) ? items : {})
  const otherItems =
    def.catchall ??
    def.valueType ??
    def.element ??
    def.rest ??
    def.item ??
    def.value ??
    def.additionalProperties ??
    def.items ??
    def.type
  const formsByNode = new Map<Node, Form[]>()
  const has = (key: string | number): boolean => Object.hasOwn(named, key)
  return {
    type: type === 'integer' ? 'number' : Array.isArray(items) ? 'tuple' : type,
    values: values ? [...values] : single === undefined ? undefined : [single],
    has,
    at(key) {
      const patterned = def.patternProperties && Object.keys(def.patternProperties).find((name) => `${key}`.match(name))
      const inner = has(key) ? named[key] : patterned ? def.patternProperties[patterned] : otherItems
      if (!formsByNode.has(inner)) formsByNode.set(inner, read(inner, root))
      return formsByNode.get(inner) as Form[]
    },
    accepts: (text) => accepts(node, text),
  }
}

/** Lists the forms of a schema, unwrapping optional and similar wrappers, references, unions and intersections. */
function read(node: Node, root: Node, seen = new Set<Node>()): Form[] {
  if (!node || typeof node !== 'object' || seen.has(node)) return []
  seen.add(node)
  const def = node._zod?.def ?? node._def ?? node
  const type = def.typeName?.slice(3).toLowerCase() ?? def.type
  // A preprocess step expects the original string, so nothing is converted.
  if (def.effect?.type === 'preprocess') return []
  const inner: Node[] = [
    def.innerType ?? def.in ?? def.wrapped ?? def.schema ?? def.getter?.('') ?? (type === 'branded' && def.type),
    def.$ref
      ?.split('/')
      .slice(1)
      .reduce((at: Node, key: string) => at?.[decodeURIComponent(key).replaceAll('~1', '/')], root),
    def.options ?? def.anyOf ?? def.oneOf,
    def.allOf ?? [def.left, def.right],
    Array.isArray(type) && type.map((one) => ({ ...def, type: one })),
  ].flat()
  const forms = inner.flatMap((part) => read(part, root, seen))
  const wraps = inner.some((part) => part && typeof part === 'object')
  // A JSON Schema may have its own type or properties in addition to the schemas that it refers to.
  return wraps && (node['~standard'] || !(def.properties || typeof type === 'string'))
    ? forms
    : [formOf(node, def, type, root), ...forms]
}

/**
 * Makes the JSON Schema converters of arktype and valibot skip what JSON Schema cannot express instead of throwing, and
 * makes arktype report a bigint as `type: 'bigint'`.
 */
const LENIENT = {
  errorMode: 'ignore',
  fallback: ({ domain, base }: Node): unknown => (domain ? { type: domain } : base),
}

/** The forms of a top-level schema. Libraries other than zod and valibot are read through Standard JSON Schema. */
export function formsOf(schema: StandardSchemaV1): Form[] {
  const { jsonSchema }: Node = schema['~standard']
  if ('~run' in schema || '_zod' in schema || '_def' in schema) return read(schema, schema)
  try {
    const root = jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: LENIENT })
    return read(root, root)
  } catch {
    // The schema cannot be converted to JSON Schema. It still validates, but receives the strings unconverted.
    return []
  }
}
