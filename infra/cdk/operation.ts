import type { Description, EndpointDescription, Schemas } from '../../middleware/core/description.ts'
import { titleOf } from '../../middleware/errors/classes.ts'
import { isJsonType } from '../../middleware/events/http/body.ts'
import { parametersOf } from '../../middleware/events/http/paths.ts'
import { idOf } from './names.ts'
import { combined, type Fields, joined, type SchemaCatalogue, type Use } from './schemas/catalogue.ts'
import { type JsonSchema, TEXT } from './schemas/json-schema.ts'

const ref = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` })

function mapValues<T, U>(record: Record<string, T>, change: (value: T, key: string) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]))
}

/** Whether a body schema accepts a missing body. An async schema is assumed not to. */
function takesNothing({ schema }: Use): boolean {
  try {
    const result = schema['~standard'].validate(undefined)
    if (!(result instanceof Promise)) return !result.issues
    result.catch(() => {})
  } catch {
    // A refinement threw, so the schema does not accept a missing body.
  }
  return false
}

/** The headers that an endpoint and its middlewares declare, by their names in lower case. */
export function declaredHeaders(
  endpoint: EndpointDescription,
  kind: 'requestHeaders' | 'responseHeaders',
): Record<string, string> {
  const declared = [endpoint, ...endpoint.middlewares].flatMap((source) => Object.entries(source[kind] ?? {}))
  return Object.fromEntries(declared.map(([name, text]) => [name.toLowerCase(), text]))
}

/** One endpoint's operation in the OpenAPI document. */
export class Operation {
  readonly #endpoint: EndpointDescription
  readonly #catalogue: SchemaCatalogue

  constructor(endpoint: EndpointDescription, catalogue: SchemaCatalogue) {
    this.#endpoint = endpoint
    this.#catalogue = catalogue
  }

  /** All the schemas that the endpoint's middlewares declare for one part of the request or response. */
  #schemas(part: keyof Schemas): (Use & { conditional?: boolean })[] {
    const { route, middlewares } = this.#endpoint
    return middlewares
      .flatMap(({ schemas, conditional }) => (schemas?.[part] ? { schema: schemas[part], conditional } : []))
      .map((use, index) => ({
        ...use,
        owner: `${idOf(this.#endpoint)}.${part}${index > 0 ? index + 1 : ''}`,
        label: `The ${part} schema of ${route}`,
      }))
  }

  /**
   * The JSON Schema of the request or response body. A schema under `when` is used only if no schema always applies.
   */
  #content(part: 'body' | 'response'): JsonSchema | undefined {
    const all = this.#schemas(part)
    const always = all.filter(({ conditional }) => !conditional)
    const convert = (use: Use): JsonSchema => this.#catalogue.convert(use, part === 'body' ? 'input' : 'output')
    return combined('allOf', always.map(convert)) ?? combined('anyOf', all.map(convert))
  }

  /** The parameters that the chain's schemas name in one part of the request. */
  fields(part: 'path' | 'query' | 'headers'): Fields {
    const found = this.#schemas(part).map((use) => ({
      ...this.#catalogue.fields(use),
      ...(use.conditional && { required: [] }),
    }))
    return joined('allOf', found)
  }

  #uses(test: (middleware: Description) => unknown): boolean {
    return this.#endpoint.middlewares.some(test)
  }

  #parameters(): object[] {
    const declared = (part: 'path' | 'query' | 'headers', base: Record<string, JsonSchema> = {}): object[] => {
      const { properties, required } = this.fields(part)
      const merged = mapValues(properties, (schema, name) => ({ description: base[name]?.description, ...schema }))
      return Object.entries({ ...base, ...merged }).map(([name, { description, ...schema }]) => ({
        name,
        in: part === 'headers' ? 'header' : part,
        required: part === 'path' || required.includes(name),
        description,
        schema,
      }))
    }
    const inRoute = parametersOf(this.#endpoint.route).map((name) => [name, TEXT])
    const headers = mapValues(declaredHeaders(this.#endpoint, 'requestHeaders'), (description) => ({
      ...TEXT,
      description,
    }))
    return [...declared('path', Object.fromEntries(inRoute)), ...declared('query'), ...declared('headers', headers)]
  }

  #requestBody(): object | undefined {
    const schema = this.#content('body')
    const types = this.#endpoint.consumes ?? (schema ? ['application/json'] : undefined)
    if (!types) return undefined
    const file = (type: string): JsonSchema => {
      if (type === 'multipart/form-data') return { type: 'object', properties: { file: { ...TEXT, format: 'binary' } } }
      return isJsonType(type) ? {} : { ...TEXT, format: 'binary' }
    }
    const optional = schema && this.#schemas('body').every((use) => use.conditional || takesNothing(use))
    return {
      required: !optional,
      content: Object.fromEntries(types.map((type) => [type, { schema: schema ?? file(type) }])),
    }
  }

  #success(status: number): Record<string, unknown> {
    // A response schema that always applies describes every status, because it checks every body.
    const isChecked = this.#schemas('response').some(({ conditional }) => !conditional)
    const bodies = isChecked ? [] : this.#endpoint.middlewares.map(({ responseBodies }) => responseBodies?.[status])
    const declared = bodies.find(Boolean)
    // The last middleware on the chain is the first to see the result.
    const schema = this.#endpoint.middlewares.reduceRight<JsonSchema>(
      (data, { bodySchema, conditional }) => {
        if (!bodySchema) return data
        return conditional ? { anyOf: [data, bodySchema(data)] } : bodySchema(data)
      },
      declared ?? this.#content('response') ?? {},
    )
    const types = this.#endpoint.produces ?? ['application/json']
    return Object.fromEntries(types.map((type) => [type, { schema: isJsonType(type) ? schema : TEXT }]))
  }

  #response(status: number): object {
    const { open, returns } = this.#endpoint
    const description = titleOf(status)
    if (status === 204 || status === 304) return { description }
    if (status < 400) {
      const headers = mapValues(declaredHeaders(this.#endpoint, 'responseHeaders'), (text) => ({
        description: text,
        schema: TEXT,
      }))
      return { description, headers, content: this.#success(status) }
    }
    const custom = this.#uses(({ customErrors, errorBody }) => customErrors || errorBody)
    const content: Record<string, unknown> = custom
      ? { 'application/json': { schema: {} } }
      : { 'application/problem+json': { schema: ref('Problem') } }
    if (status === 429 || (status === 401 && !open)) content['application/json'] ??= { schema: ref('GatewayError') }
    const retry = { 'retry-after': { description: 'Seconds to wait before trying again.', schema: TEXT } }
    const headers = status === 429 || status === 503 ? retry : undefined
    return { description, headers, content: { ...content, ...(returns?.includes(status) && this.#success(status)) } }
  }

  describe(): object {
    const { name, route, summary, description, open, statuses = [200], returns = [], middlewares } = this.#endpoint
    const { tags = [] } = this.#endpoint
    const secured = !open || this.#uses(({ verifiesTokens }) => verifiesTokens)
    const answered = middlewares
      .flatMap((middleware) => middleware.statuses ?? [])
      .filter((status) => status !== 304 || /^(GET|HEAD) /.test(route))
    // Any route can be throttled by the gateway.
    const all = [...new Set([...statuses, ...returns, ...answered, 429, ...(secured ? [401] : [])])]
    const rights = middlewares.flatMap(({ access }) => {
      const any = [
        ...(access?.scopes.map((scope) => `scope \`${scope}\``) ?? []),
        ...(access?.roles.map((role) => `role \`${role}\``) ?? []),
      ]
      return any.length > 0 ? `Needs one of: ${any.join(', ')}.` : []
    })
    return {
      operationId: /^[\w-]+$/.test(name) ? name : idOf(this.#endpoint),
      summary: summary ?? route,
      tags: tags.length > 0 ? [...new Set(tags)] : undefined,
      description: [description ?? [], rights].flat().join('\n\n') || undefined,
      security: secured ? [{ bearer: [] }] : [],
      parameters: this.#parameters(),
      requestBody: this.#requestBody(),
      responses: Object.fromEntries(all.map((status) => [status, this.#response(status)])),
    }
  }
}
