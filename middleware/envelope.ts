import { defineMiddleware, type Middleware } from './core/define.ts'
import { titleOf } from './errors/classes.ts'
import type { Problem } from './errors/problem.ts'
import { getHeader } from './events/http/response.ts'

export interface EnvelopeOptions {
  /** Maps an HTTP status to the envelope's `code`. Default: the status itself. */
  code?: (status: number) => number | string
}

function bodySchema(data: Record<string, unknown>): Record<string, unknown> {
  const properties = {
    code: { type: ['integer', 'string'] },
    message: { type: 'string' },
    data,
    page: { type: 'object' },
  }
  return { type: 'object', required: ['code', 'message', 'data'], properties }
}

/**
 * Wraps JSON responses, including the error responses of `mapErrors`, as `{ code, message, data }`. If the data is an
 * array, the envelope also has `page`.
 * @example endpoint('GET /orders').use(envelope())
 */
export function envelope({ code = (status) => status }: EnvelopeOptions = {}): Middleware {
  function errorBody({ status, detail, requestId, errors }: Problem): unknown {
    return { code: code(status), message: detail, data: null, requestId, errors }
  }

  const description = { name: 'envelope', httpOnly: true, joinsLate: true, customErrors: true, bodySchema, errorBody }
  return defineMiddleware(description, (call) => {
    if (call.source !== 'http') return undefined
    return {
      after() {
        const response = call.reply()
        const { data } = call
        // An error response from a nested chain has already been wrapped, by `errorBody`.
        if (!response || data === undefined || call.failure) return
        const next = /<([^>]*)>; *rel="next"/.exec(getHeader(response, 'link') ?? '')?.[1] ?? null
        const cursor = next && new URLSearchParams(next.split('?')[1]).get('cursor')
        const page = Array.isArray(data) ? { size: data.length, next, cursor } : undefined
        const { statusCode } = response
        call.data = { code: code(statusCode), message: titleOf(statusCode), data, page }
      },
      // If an outer middleware threw, the error response may have been built before this middleware started. This
      // notice makes `mapErrors` build it again, with `errorBody`.
      onError: () => call.notify('errorChanged'),
    }
  })
}
