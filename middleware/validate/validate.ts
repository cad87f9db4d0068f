import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Awaitable, andThen } from '../core/awaitable.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description, Schemas } from '../core/description.ts'
import { type FieldError, InternalServerError, UnsupportedMediaTypeError, ValidationError } from '../errors/classes.ts'
import { positive } from '../errors/options.ts'
import type { RequestBody } from '../events/http/body.ts'
import { converterFor } from './convert.ts'
import { fieldErrors, MAX_ERRORS } from './field-errors.ts'
import { checkParameters, textsOf } from './parameters.ts'

export interface ValidateOptions extends Schemas {
  /** A larger body gets 413. For a compressed body, the limit applies to the decompressed size. Default 1 MB. */
  maxBodyBytes?: number
  /** How deeply a body's objects and arrays may nest. Default 32. */
  maxDepth?: number
}

type Part = FieldError['in']

type Input<S> = {
  [P in Part & keyof S]: S[P] extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<S[P]> : never
}
type Result<S> = S extends { response: infer R extends StandardSchemaV1 } ? StandardSchemaV1.InferInput<R> : unknown

type ReadResult = { value: unknown } | { code: string; detail: string }
type Checked = { value: unknown } | { errors: FieldError[] }

const inputState = (): object => ({})

const PARTS = ['path', 'query', 'headers', 'body'] as const

/**
 * Validates the request's path, query, headers and body against schemas, and puts the typed values in `event.input`.
 * All failures are reported in one 400 response.
 * @example validate({ path: z.object({ id: z.uuid() }), body: order, response: receipt })
 */
export function validate<S extends ValidateOptions>(
  options: S & Record<Exclude<keyof S, keyof ValidateOptions>, never>,
): Middleware<{ input: Input<S> }, Result<S>> {
  const { maxBodyBytes = 1024 * 1024, maxDepth = 32, ...schemas }: ValidateOptions = options
  positive('validate: maxBodyBytes', maxBodyBytes)
  positive('validate: maxDepth', maxDepth)
  for (const [name, schema] of Object.entries(schemas)) {
    if (!/^(path|query|headers|body|response)$/.test(name)) throw new TypeError(`validate has no option "${name}".`)
    if (schema && !schema['~standard']) throw new TypeError(`validate: ${name} must be a zod or other Standard Schema.`)
  }
  const parts = PARTS.flatMap((part) => {
    const schema = schemas[part]
    return schema ? [{ part, schema, convert: part === 'body' ? undefined : converterFor(schema) }] : []
  })

  function readBody(body: RequestBody): ReadResult {
    body.limitTo(maxBodyBytes)
    if (body.size === 0) return { value: undefined }
    if (!body.mayBeJson) throw new UnsupportedMediaTypeError('Send the body as application/json.')
    const json = body.json()
    return 'fault' in json ? { code: 'invalid_json', detail: json.fault } : json
  }

  function check(call: Call): Awaitable<object> {
    const { request: http, delivery } = call
    const results = parts.map(({ part, schema, convert }): Awaitable<Checked> => {
      let reading: ReadResult
      if (convert) reading = { value: convert(http ? textsOf(http, part, schema) : {}) }
      else {
        reading = http ? readBody(http.body) : { value: delivery?.payload }
        if ('value' in reading) reading = findStructureError(reading.value, maxDepth, maxDepth) ?? reading
      }
      if (!('value' in reading)) return { errors: [{ in: part, field: '', ...reading }] }
      const { value } = reading
      return andThen(schema['~standard'].validate(value), (result): Checked => {
        if (!result.issues) return result
        if (value === undefined)
          return { errors: [{ in: part, field: '', code: 'required', detail: 'A body is required.' }] }
        const hidden = new Set(call.middlewares.flatMap(({ hides = [] }) => hides))
        return { errors: fieldErrors(part, result.issues, value, hidden) }
      })
    })
    const all = results.some((result) => result instanceof Promise) ? Promise.all(results) : (results as Checked[])
    return andThen(all, (checked) => {
      const input: Record<string, unknown> = {}
      const errors: FieldError[] = []
      for (const [index, { part }] of parts.entries()) {
        const result = checked[index] as Checked
        if ('errors' in result) errors.push(...result.errors)
        else input[part] = result.value
      }
      if (errors.length > 0) throw new ValidationError(errors.slice(0, MAX_ERRORS))
      // If the chain has several `validate` middlewares, their results are merged into one `input`.
      return Object.assign(call.state(inputState), input)
    })
  }

  const { response } = schemas
  const mapResult =
    response &&
    ((data: unknown): Awaitable<unknown> =>
      andThen(response['~standard'].validate(data), (result) => {
        if (!result.issues) return result.value
        const faults = fieldErrors('body', result.issues, data).map(
          ({ field, detail }) => `${field || 'body'}: ${detail}`,
        )
        throw new InternalServerError(`The response breaks its schema. ${faults.join('; ')}`)
      }))

  const statuses = schemas.body ? [400, 413, 415] : parts.length > 0 ? [400] : []
  const description: Description = {
    name: 'validate',
    schemas,
    statuses,
    httpOnly: parts.some(({ part }) => part !== 'body'),
    check: ({ route }) => schemas.path && route && checkParameters(schemas.path, route),
  }
  return defineMiddleware(description, (call) =>
    andThen(check(call), (input) => ({
      // Under `consumer`, `input.body` already holds the record's payload. Keep it if there is no input schema.
      add: parts.length > 0 || !call.delivery?.message ? { input: input as Input<S> } : undefined,
      mapResult,
      inputChanged: () =>
        parts.length > 0 && andThen(check(call), () => Object.assign(call.event as object, { input })),
    })),
  )
}

/** Reports nesting beyond the limit, and `__proto__` keys, which would change an object's prototype when copied. */
function findStructureError(value: unknown, levelsLeft: number, maxDepth: number): ReadResult | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  if (levelsLeft < 1) return { code: 'too_deep', detail: `The body is nested more than ${maxDepth} levels deep.` }
  if (Object.hasOwn(value, '__proto__')) return { code: 'forbidden_key', detail: 'The key __proto__ is not allowed.' }
  for (const inner of Array.isArray(value) ? value : Object.values(value)) {
    const fault = findStructureError(inner, levelsLeft - 1, maxDepth)
    if (fault) return fault
  }
  return undefined
}
