import type { StandardSchemaV1 } from '@standard-schema/spec'
import { GAP, type JsonSchema, type Side } from './json-schema.ts'
import { toJsonSchema } from './libraries.ts'

const COMPONENTS = '#/components/schemas/'

/** A schema, and the place where it is used. */
export interface Use {
  schema: StandardSchemaV1
  /** The prefix for the names of the schema's OpenAPI components. */
  owner: string
  /** How warnings refer to the schema. */
  label: string
}

/** The properties of an object schema. */
export interface Fields {
  properties: Record<string, JsonSchema>
  required: string[]
}

/** Removes the `GAP` markers from a schema, and returns where each one was. */
function takeGaps(node: unknown, path: string[] = []): string[] {
  if (typeof node !== 'object' || node === null) return []
  const { [GAP]: gap, type } = node as JsonSchema
  delete (node as JsonSchema)[GAP]
  const place = path.filter((key, index) => path[index - 1] === 'properties' || key === 'items').join('.')
  const inner = Object.entries(node).flatMap(([key, value]) => takeGaps(value, [...path, key]))
  // If there is a `type` next to the marker, the user has described this part, for example with zod's `meta`.
  return gap && !type ? [`${place || 'the whole'} (${gap})`, ...inner] : inner
}

/** Combines schemas into one. Different schemas are listed under `allOf` or `anyOf`. */
export function combined(keyword: 'allOf' | 'anyOf', schemas: readonly JsonSchema[]): JsonSchema | undefined {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()]
  if (distinct.length < 2) return distinct[0]
  const description = distinct.find((schema) => schema.description)?.description
  return { description, [keyword]: distinct }
}

/** Merges the fields of several objects, of which all (`allOf`) or any (`anyOf`) must match. */
export function joined(keyword: 'allOf' | 'anyOf', parts: readonly Fields[]): Fields {
  const byName = Map.groupBy(
    parts.flatMap(({ properties }) => Object.entries(properties)),
    ([name]) => name,
  )
  const needed = (name: string): boolean =>
    parts[keyword === 'allOf' ? 'some' : 'every'](({ required }) => required.includes(name))
  return {
    properties: Object.fromEntries(
      [...byName].map(([name, found]) => [
        name,
        combined(
          keyword,
          found.map(([, schema]) => schema),
        ) ?? {},
      ]),
    ),
    required: [...byName.keys()].filter(needed),
  }
}

/**
 * Converts the schemas of an OpenAPI document to JSON Schema. It collects the referenced schemas as components, and a
 * warning for each part that it cannot convert.
 */
export class SchemaCatalogue {
  readonly warnings: Set<string> = new Set()
  readonly #components: Record<string, JsonSchema> = {}
  readonly #from: string

  /** @param from a folder of the project */
  constructor(from: string) {
    this.#from = from
  }

  /** A schema as JSON Schema. */
  convert(use: Use, side: Side): JsonSchema {
    const { root, fault } = this.#read(use, side)
    if (fault) this.#warn(use, fault)
    return root
  }

  /** The named fields of a path, query or header schema, whatever it is composed of. */
  fields(use: Use): Fields {
    const input = this.#read(use, 'input')
    const hasNames = (root: JsonSchema): boolean => Object.keys(this.#fieldsOf(root)?.properties ?? {}).length > 0
    // If a pipe accepts any input, its field names are found in its output schema.
    const output = hasNames(input.root) ? undefined : this.#read({ ...use, owner: `${use.owner}Output` }, 'output')
    const { root, fault } = output && hasNames(output.root) ? output : input
    const fields = this.#fieldsOf(root)
    if (fault || !fields) this.#warn(use, fault ?? 'it does not name its parameters, as an object schema would')
    return fields ?? { properties: {}, required: [] }
  }

  /** The components that a part of the document refers to, directly or indirectly. */
  neededBy(part: unknown): Record<string, JsonSchema> {
    const needed: Record<string, JsonSchema> = {}
    const queue = [part]
    for (const next of queue) {
      for (const [, name = ''] of JSON.stringify(next).matchAll(/"\$ref":"#\/components\/schemas\/([^"/]+)/g)) {
        const component = this.#components[name]
        if (!component || name in needed) continue
        needed[name] = component
        queue.push(component)
      }
    }
    return needed
  }

  #warn({ label }: Use, fault: string): void {
    this.warnings.add(`${label} is not fully described in the OpenAPI document: ${fault}.`)
  }

  #read({ schema, owner }: Use, side: Side): { root: JsonSchema; fault?: string } {
    const nameOf = (id: string): string => owner + id.replace(/[^\w.-]/g, (sign) => `_${sign.charCodeAt(0)}`)
    const known: string[] = []
    // Rewrite references: they are relative to the schema's own root, but must be relative to the OpenAPI document.
    function moved(key: string, value: unknown): unknown {
      if (typeof value === 'bigint') return Number(value)
      if (key !== '$ref' || typeof value !== 'string' || !value.startsWith('#')) return value
      const written = /^#\/\$defs\/(.*)/.exec(value)?.[1]
      if (written === undefined) return COMPONENTS + owner + value.slice(1)
      const unescaped = written.replaceAll('~1', '/').replaceAll('~0', '~')
      return COMPONENTS + nameOf([written, unescaped].find((id) => known.includes(id)) ?? decodeURIComponent(unescaped))
    }
    try {
      const original = toJsonSchema(schema, side, this.#from)
      known.push(...Object.keys(original.$defs ?? {}))
      const converted = JSON.parse(JSON.stringify(original, moved))
      const gaps = [...new Set(takeGaps(converted))]
      const { $schema: _, $defs = {}, ...root } = converted
      for (const [id, definition] of Object.entries<JsonSchema>($defs)) this.#components[nameOf(id)] = definition
      this.#components[owner] = root
      const cure = "Pipe it into a schema that has, or state its type, as with zod's .meta({ type })"
      return { root, fault: gaps.length > 0 ? `JSON Schema has no form for ${gaps.join(', ')}. ${cure}` : undefined }
    } catch (error) {
      return { root: {}, fault: (error as Error).message.replace(/\.$/, '') }
    }
  }

  #fieldsOf(schema: JsonSchema, seen: readonly JsonSchema[] = []): Fields | undefined {
    if (seen.includes(schema)) return undefined
    const { properties, required = [], allOf = [], $ref = '' } = schema
    const within = (parts: (JsonSchema | undefined)[]): Fields[] =>
      parts.flatMap((part) => (part && this.#fieldsOf(part, [...seen, schema])) ?? [])
    const choices = [schema.anyOf, schema.oneOf].map((parts = []) => within(parts)).filter((parts) => parts.length > 0)
    const parts = [
      ...(properties ? [{ properties, required }] : []),
      ...within([this.#components[$ref.slice(COMPONENTS.length)], ...allOf]),
      ...choices.map((options) => joined('anyOf', options)),
    ]
    return parts.length > 0 ? joined('allOf', parts) : undefined
  }
}
