import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import type { StandardSchemaV1 } from '@standard-schema/spec'
// This import path works in every zod version from 3.25 on.
import * as z from 'zod/v4/core'
import { GAP, type JsonSchema, plainForm, type Side } from './json-schema.ts'
import { fromZod3 } from './zod3.ts'

const TARGET = 'draft-2020-12'
const BEYOND_JSON_SCHEMA = /^(bigint|custom|date|function|map|nan|set|symbol|transform)$/

/**
 * Older zod versions keep `describe` and `meta` in a registry inside the handler's bundle, which is reachable only
 * through the schema.
 */
const metadata = Object.assign(Object.create(z.globalRegistry), {
  get: (schema: z.$ZodType & { meta?(): unknown }) => schema.meta?.() ?? z.globalRegistry.get(schema),
})

function fromZod(schema: z.$ZodType & { toJSONSchema?(options: object): unknown }, side: Side): JsonSchema {
  const options: Parameters<typeof z.toJSONSchema<z.$ZodType>>[1] = {
    io: side,
    metadata,
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      const { type } = zodSchema._zod.def
      if (!BEYOND_JSON_SCHEMA.test(type) || jsonSchema.type) return
      Object.assign(jsonSchema, plainForm(type, side) ?? { [GAP]: type })
    },
  }
  // Our copy of zod loses the types of some other versions' schemas, so those use their own converter. It is not used
  // always, because it rejects parts from zod/mini.
  const foreign = schema._zod.version.minor !== z.version.minor
  return (foreign && schema.toJSONSchema ? schema.toJSONSchema(options) : z.toJSONSchema(schema, options)) as JsonSchema
}

function fromValibot(schema: StandardSchemaV1, side: Side, from: string): JsonSchema {
  const name = '@valibot/to-json-schema'
  const require = createRequire(resolve(from, 'index.js'))
  try {
    require.resolve(name)
  } catch (cause) {
    throw new Error(`valibot needs its converter: npm install --save-dev ${name}`, { cause })
  }
  type Visit = {
    valibotSchema: { type: string }
    valibotAction: { type: string; kind: string }
    jsonSchema: JsonSchema
    errors?: string[]
  }
  return require(name).toJsonSchema(schema, {
    target: TARGET,
    typeMode: side,
    errorMode: 'ignore',
    overrideSchema: ({ valibotSchema: { type }, jsonSchema, errors }: Visit) =>
      errors && !jsonSchema.type ? { ...jsonSchema, ...(plainForm(type, side) ?? { [GAP]: type }) } : undefined,
    // After a transform, the output's type is unknown.
    overrideAction: ({ valibotAction: { type } }: Visit) =>
      side === 'output' && /^(raw_)?transform$/.test(type) ? { [GAP]: 'transform' } : undefined,
  })
}

/** Standard JSON Schema does not report what it could not convert, so every empty schema is marked as a gap. */
function markEmpty(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).every((keyword) => keyword === '$schema')) return Object.assign(schema, { [GAP]: 'value' })
  const { properties, $defs, items, anyOf = [], oneOf = [], allOf = [] } = schema
  const parts = [
    ...Object.values({ ...properties }),
    ...Object.values($defs ?? {}),
    items,
    ...anyOf,
    ...oneOf,
    ...allOf,
  ]
  for (const part of parts) if (part && typeof part === 'object') markEmpty(part as JsonSchema)
  return schema
}

/**
 * Converts a schema of any library to JSON Schema, marking the parts that cannot be converted. Throws if the library
 * has no converter.
 * @param from a folder of the project, for finding a library's converter
 */
export function toJsonSchema(schema: StandardSchemaV1, side: Side, from: string): JsonSchema {
  type Converters = Record<Side, (options: object) => JsonSchema>
  const { vendor, jsonSchema } = schema['~standard'] as { vendor: string; jsonSchema?: Converters }
  if ('_zod' in schema) return fromZod(schema as z.$ZodType, side)
  if (vendor === 'zod') return fromZod3(schema, side, (part) => fromZod(part as z.$ZodType, side))
  if (vendor === 'valibot') return fromValibot(schema, side, from)
  if (!jsonSchema) throw new Error(`${vendor} offers no Standard JSON Schema`)
  // Without a fallback, arktype refuses a whole schema for one date or predicate.
  const fallback = { default: ({ base }: { base: JsonSchema }) => base, date: () => plainForm('date', side) }
  const converted = jsonSchema[side]({ target: TARGET, ...(vendor === 'arktype' && { libraryOptions: { fallback } }) })
  return markEmpty(JSON.parse(JSON.stringify(converted)))
}
