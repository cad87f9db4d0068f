import type { ZodType } from 'zod'
import type * as z3 from 'zod/v3'
// zod 3.25 has no `zod/mini`. This path is in both.
import * as z from 'zod/v4-mini'

/** If the installed `zod` is version 3, the schema must also have the type of a zod 3 schema. */
type Coded<Name> = z.ZodMiniType<Name, string | number> &
  (ZodType extends { _zod: unknown } ? unknown : z3.ZodType<Name, z3.ZodTypeDef, string | number>)

/**
 * Makes a schema that accepts an enum member's name or its numeric code (also as a string), and outputs the name.
 * `codes` is an object or a TypeScript numeric enum. The schema can be nested in zod and zod/mini schemas.
 * @example const state = codedEnum({ ACTIVE: 1, BLOCKED: 2 }) // 2, '2' and 'BLOCKED' all give 'BLOCKED'
 */
export function codedEnum<const T extends Record<string, number | string>>(codes: T): Coded<Extract<keyof T, string>> {
  // Drop the reverse mappings, from code to name, that a TypeScript enum has.
  const members = Object.entries(codes).filter(([, code]) => typeof code === 'number')
  const names = new Map<string | number, string>()
  for (const [name, code] of members) {
    if (names.has(code)) throw new TypeError(`codedEnum: ${names.get(code)} and ${name} have the same code.`)
    names.set(name, name).set(code, name).set(String(code), name)
  }
  if (members.length === 0) throw new TypeError('codedEnum needs at least one name with a numeric code.')
  const error = `Expected one of: ${members.map(([name, code]) => `${name} (${code})`).join(', ')}`
  const schema = z.pipe(
    z.literal([...names.keys()], { error }),
    // The final literal validates nothing new. It is there so that the output type has a JSON Schema.
    z.pipe(
      z.transform((given: string | number) => names.get(given) as string),
      z.literal(members.map(([name]) => name)),
    ),
  )

  // A zod 3 object, array or union calls `_parse` on the schemas nested in it.
  function _parse({ data, path, parent }: z3.ParseInput): z3.SyncParseReturnType {
    if (names.has(data)) return { status: 'valid', value: names.get(data) }
    parent.common.issues.push({ code: 'custom', path, message: error })
    return { status: 'aborted' }
  }
  const _parseAsync = async (input: z3.ParseInput): Promise<z3.SyncParseReturnType> => _parse(input)
  return Object.assign(schema, { _parse, _parseSync: _parse, _parseAsync, isOptional: () => false }) as never
}
