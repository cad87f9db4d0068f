import type { StandardSchemaV1 } from '@standard-schema/spec'
import { parametersOf } from '../events/http/paths.ts'
import type { HttpRequest } from '../events/http/request.ts'

/** The field names of a zod or valibot object schema. Undefined for other schemas. */
function namesIn(schema: StandardSchemaV1): string[] | undefined {
  const { shape, entries } = schema as { shape?: object; entries?: object }
  const fields = shape ?? entries
  return fields && Object.keys(fields)
}

/** The string values of a request's path, query or headers. Header names get the letter case that the schema uses. */
export function textsOf(
  request: HttpRequest,
  part: string,
  schema: StandardSchemaV1,
): Record<string, string | string[] | undefined> {
  if (part !== 'headers') return part === 'path' ? request.parameters : request.query
  const spellings = new Map(namesIn(schema)?.map((name) => [name.toLowerCase(), name]))
  return Object.fromEntries(Object.entries(request.headers).map(([name, text]) => [spellings.get(name) ?? name, text]))
}

/**
 * Throws if a path schema requires a parameter that the route does not have. To work with any schema library, it finds
 * the required parameters by validating an empty object and reading the issues.
 */
export function checkParameters(schema: StandardSchemaV1, route: string): void {
  // On a catch-all route, a router may add further parameters.
  if (route === '$default' || route.endsWith('+}')) return
  const named = parametersOf(route)
  // Try the field names first, because running the schema would add to the cold start.
  if (namesIn(schema)?.every((name) => named.includes(name))) return
  let result: ReturnType<StandardSchemaV1['~standard']['validate']>
  try {
    result = schema['~standard'].validate({})
  } catch {
    return
  }
  if (result instanceof Promise) return void result.catch(() => {})
  for (const { path: [first] = [] } of result.issues ?? []) {
    const name = String(typeof first === 'object' ? first.key : first)
    if (first !== undefined && !named.includes(name)) {
      throw new Error(`The path schema requires "${name}", but ${route} has no {${name}}.`)
    }
  }
}
