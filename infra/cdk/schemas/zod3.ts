// zod 3 has no JSON Schema converter of its own, and zod-to-json-schema is no longer maintained.
import { GAP, type JsonSchema, plainForm, type Side, TEXT } from './json-schema.ts'

interface Check {
  kind: string
  value?: number
  inclusive?: boolean
  regex?: RegExp
}

type Inner = 'innerType' | 'type' | 'schema' | 'in' | 'out' | 'left' | 'right' | 'valueType' | 'catchall'

interface Zod3 {
  isOptional(): boolean
  _def: Record<Inner, Zod3> &
    Record<'minLength' | 'maxLength' | 'exactLength', { value: number } | null> & {
      typeName: string
      description?: string
      checks: Check[]
      value: unknown
      values: Record<string, unknown>
      options: Zod3[]
      items: Zod3[]
      rest: Zod3 | null
      unknownKeys: string
      effect: { type: string }
      shape(): Record<string, Zod3>
      getter(): Zod3
      defaultValue(): unknown
    }
}

const FORMATS: Record<string, string> = {
  email: 'email',
  url: 'uri',
  uuid: 'uuid',
  datetime: 'date-time',
  date: 'date',
}

function textRule({ kind, value, regex }: Check): JsonSchema {
  if (kind === 'length') return { minLength: value, maxLength: value }
  if (kind === 'min' || kind === 'max') return { [`${kind}Length`]: value }
  // A JSON Schema pattern has no flags. Leave out a case-insensitive one, which would reject values that the schema
  // accepts.
  if (kind === 'regex') return regex?.ignoreCase ? {} : { pattern: regex?.source }
  return kind in FORMATS ? { format: FORMATS[kind] } : {}
}

function numberRule({ kind, value, inclusive }: Check): JsonSchema {
  if (kind === 'min') return { [inclusive ? 'minimum' : 'exclusiveMinimum']: value }
  if (kind === 'max') return { [inclusive ? 'maximum' : 'exclusiveMaximum']: value }
  return kind === 'int' ? { type: 'integer' } : kind === 'multipleOf' ? { multipleOf: value } : {}
}

/**
 * A zod 3 schema as JSON Schema, read from its structure.
 * @param fromZod4 for a part such as `codedEnum`
 */
export function fromZod3(root: unknown, side: Side, fromZod4: (part: unknown) => JsonSchema): JsonSchema {
  const $defs: Record<string, JsonSchema> = {}
  // The lazy schemas that are being converted, for detecting recursion. Getters are also compared by source text,
  // because a function such as `tree = () => z.lazy(() => …tree()…)` makes a new getter on each call.
  const open: { getter: () => Zod3; name: string }[] = []

  function lazy(getter: () => Zod3): JsonSchema {
    const earlier = open.find((one) => String(one.getter) === String(getter))
    const name = earlier?.name ?? `Part${Object.keys($defs).length + 1}`
    if (!earlier) {
      $defs[name] = {}
      open.push({ getter, name })
      $defs[name] = convert(getter())
      open.pop()
    }
    return { $ref: `#/$defs/${name}` }
  }

  function object({ shape, catchall, unknownKeys }: Zod3['_def']): JsonSchema {
    const fields = Object.entries(shape())
    const filled = (field: Zod3): boolean => side === 'output' && field._def?.typeName === 'ZodDefault'
    const closed = unknownKeys === 'strict' ? false : undefined
    return {
      type: 'object',
      properties: Object.fromEntries(fields.map(([name, field]) => [name, convert(field)])),
      required: fields.filter(([, field]) => filled(field) || !isOptional(field)).map(([name]) => name),
      additionalProperties: catchall._def?.typeName === 'ZodNever' ? closed : convert(catchall),
    }
  }

  function convert(part: Zod3): JsonSchema {
    if ('_zod' in part) return { ...fromZod4(part), $schema: undefined }
    const { _def: def } = part
    const type = def.typeName.replace(/^Zod/, '').toLowerCase()
    const anyOf = (): JsonSchema => ({ anyOf: def.options.map(convert) })
    const inner = (): JsonSchema => convert(def.innerType)
    const forms: Record<string, () => JsonSchema> = {
      any: () => ({}),
      unknown: () => ({}),
      never: () => ({ not: {} }),
      undefined: () => ({ not: {} }),
      null: () => ({ type }),
      boolean: () => ({ type }),
      string: () => Object.assign({ ...TEXT }, ...def.checks.map(textRule)),
      number: () => Object.assign({ type }, ...def.checks.map(numberRule)),
      literal: () => ({ const: def.value }),
      enum: () => ({ ...TEXT, enum: def.values }),
      // A TypeScript enum also maps each code back to its name.
      nativeenum: () => ({
        enum: Object.values(def.values).filter((value) => typeof def.values[String(value)] !== 'number'),
      }),
      array: () => ({
        type,
        items: convert(def.type),
        minItems: (def.exactLength ?? def.minLength)?.value,
        maxItems: (def.exactLength ?? def.maxLength)?.value,
      }),
      tuple: () => ({
        type: 'array',
        prefixItems: def.items.map(convert),
        minItems: def.items.length,
        items: def.rest ? convert(def.rest) : false,
      }),
      object: () => object(def),
      record: () => ({ type: 'object', additionalProperties: convert(def.valueType) }),
      union: anyOf,
      discriminatedunion: anyOf,
      intersection: () => ({ allOf: [convert(def.left), convert(def.right)] }),
      nullable: () => ({ anyOf: [inner(), { type: 'null' }] }),
      default: () => ({ ...inner(), default: def.defaultValue() }),
      optional: inner,
      catch: inner,
      readonly: inner,
      branded: () => convert(def.type),
      pipeline: () => convert(side === 'input' ? def.in : def.out),
      effects: () => {
        if (side === 'output' && def.effect.type === 'transform') return { [GAP]: 'transform' }
        // This is how `z.custom` and `z.instanceof` are made.
        return def.schema._def?.typeName === 'ZodAny' ? { [GAP]: 'custom' } : convert(def.schema)
      },
      lazy: () => lazy(def.getter),
    }
    const schema = forms[type]?.() ?? plainForm(type, side) ?? { [GAP]: type }
    return def.description ? { ...schema, description: def.description } : schema
  }

  return { ...convert(root as Zod3), $defs }
}

/** zod 3 tests for optional by parsing `undefined`, which throws if the schema has an async refinement. */
function isOptional(field: Zod3): boolean {
  try {
    return field.isOptional()
  } catch {
    return field._def?.schema !== undefined && isOptional(field._def.schema)
  }
}
