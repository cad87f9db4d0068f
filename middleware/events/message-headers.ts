import type { Message } from './source.ts'

type Headers = Record<string, string>
type Fields = Pick<Message, 'headers' | 'traceparent'>

/** The text values of `values`, under names in lower case, as the fields of a `Message`. Later arguments win. */
export function headerFields(...sources: (Record<string, unknown> | undefined)[]): Fields {
  const headers: Headers = Object.create(null)
  for (const values of sources) {
    for (const name in values) {
      // SQS wraps a value as `{ stringValue }`, and SNS as `{ Type, Value }`.
      const { stringValue, Type, Value } = Object(values[name])
      const value = stringValue ?? (Type === 'Binary' ? undefined : Value) ?? values[name]
      if (typeof value === 'string') headers[name.toLowerCase()] = value
    }
  }
  return { headers, traceparent: headers.traceparent }
}

/** For a source without message attributes: the W3C trace fields that a sender has put in the payload itself. */
export function traceFieldsIn(payload: unknown): Fields {
  const { traceparent, tracestate, baggage } = Object(payload)
  return headerFields({ traceparent, tracestate, baggage })
}
