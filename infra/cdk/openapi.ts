import type { EndpointDescription, HandlerDescription } from '../../middleware/core/description.ts'
import { splitRoute } from './names.ts'
import { Operation } from './operation.ts'
import { SchemaCatalogue } from './schemas/catalogue.ts'
import { GATEWAY_ERROR, PROBLEM } from './schemas/json-schema.ts'

/** The `info` of the OpenAPI document. */
export interface ApiInfo {
  title: string
  version: string
  description?: string
  license?: { name: string; identifier?: string; url?: string }
}

interface Setting {
  info: ApiInfo
  /** A folder in the user's project, from which a schema library's converter package is resolved. */
  from: string
  /** The path at which a domain serves the API. */
  basePath?: string
}

interface Described {
  /** The OpenAPI 3.1 document. `$default` and `ANY` routes are left out, because OpenAPI cannot express them. */
  document: object
  /** The header names that occur in any `headers` schema. */
  headers: string[]
  /** A warning for each schema that could not be fully converted. */
  warnings: string[]
}

function tagsOf({ route, tags = [] }: EndpointDescription): readonly string[] {
  if (Array.isArray(tags) && tags.every((tag) => typeof tag === 'string' && tag.trim())) return tags
  throw new Error(`The tags of ${route} must be a list of names, such as ['Orders'].`)
}

/** Builds the OpenAPI document from the descriptions of the endpoints. Consumers are ignored. */
export function describeApi(
  handlers: readonly HandlerDescription[],
  { info, from, basePath = '' }: Setting,
): Described {
  const catalogue = new SchemaCatalogue(from)
  const endpoints = handlers.filter((handler) => handler.route !== undefined)
  const paths: Record<string, Record<string, object>> = {}
  const headers: string[] = []
  const tags = new Set<string>()
  for (const endpoint of endpoints.toSorted((a, b) => (splitRoute(a.route).path < splitRoute(b.route).path ? -1 : 1))) {
    const { method, path } = splitRoute(endpoint.route)
    const operation = new Operation(endpoint, catalogue)
    headers.push(...Object.keys(operation.fields('headers').properties))
    if (!path || method === 'ANY') continue
    const key = path.replace('+}', '}')
    for (const tag of tagsOf(endpoint)) tags.add(tag)
    paths[key] = { ...paths[key], [method.toLowerCase()]: operation.describe() }
  }
  const document = {
    openapi: '3.1.0',
    info,
    servers: [{ url: `/${basePath}` }],
    tags: tags.size > 0 ? [...tags].sort().map((name) => ({ name })) : undefined,
    paths,
    components: {
      schemas: { Problem: PROBLEM, GatewayError: GATEWAY_ERROR, ...catalogue.neededBy(paths) },
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
    },
  }
  return { document: JSON.parse(JSON.stringify(document)), headers, warnings: [...catalogue.warnings] }
}
