export interface JsonSchema {
  properties?: Record<string, JsonSchema>
  required?: string[]
  description?: string
  allOf?: JsonSchema[]
  anyOf?: JsonSchema[]
  oneOf?: JsonSchema[]
  $ref?: string
  [keyword: string]: unknown
}

/** Whether to describe the values that a schema accepts or the values that it outputs. */
export type Side = 'input' | 'output'

/**
 * The keyword that marks a part which could not be converted. Its value names the part's type. Each one becomes a
 * warning.
 */
export const GAP = 'x-undescribed'

export const TEXT = { type: 'string' }

/** The JSON Schema for types that JSON lacks but that have a usual JSON representation: dates and bigints. */
export function plainForm(type: string, side: Side): JsonSchema | undefined {
  if (type === 'date') return { ...TEXT, format: 'date-time' }
  return type === 'bigint' && side === 'input' ? { type: 'integer' } : undefined
}

export const PROBLEM: JsonSchema = {
  type: 'object',
  description: 'An error, as RFC 9457 describes it.',
  required: ['type', 'title', 'status', 'detail', 'instance', 'requestId', 'timestamp'],
  properties: {
    type: TEXT,
    title: TEXT,
    status: { type: 'integer' },
    detail: TEXT,
    instance: TEXT,
    requestId: TEXT,
    timestamp: { ...TEXT, format: 'date-time' },
    errors: {
      type: 'array',
      items: {
        type: 'object',
        required: ['in', 'field', 'code', 'detail'],
        properties: {
          in: { enum: ['path', 'query', 'headers', 'body'] },
          field: TEXT,
          code: TEXT,
          detail: TEXT,
          rejectedValue: {},
        },
      },
    },
  },
}

/** The body of the gateway's own errors, as when it rejects a token or throttles a request. */
export const GATEWAY_ERROR: JsonSchema = { type: 'object', required: ['message'], properties: { message: TEXT } }
