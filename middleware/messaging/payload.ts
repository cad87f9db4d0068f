import { isDeepStrictEqual } from 'node:util'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Awaitable, andThen } from '../core/awaitable.ts'
import type { ChannelDescription } from '../core/description.ts'
import { InternalServerError, ValidationError } from '../errors/classes.ts'
import { fromJson, toJson } from '../events/json.ts'
import { fieldErrors } from '../validate/field-errors.ts'

/** Leaves room for the attributes within the size of an SQS message. */
export const MAX_PAYLOAD_BYTES = 250_000

/** JSON that SQS accepts. `JSON.stringify` escapes all the characters that SQS refuses, except for these two. */
export function messageJson(value: unknown): string {
  return (toJson(value) ?? 'null').replace(/[\ufffe\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`)
}

/** A schema's issues in one line, without the rejected values. */
export function summarize(issues: readonly StandardSchemaV1.Issue[], value: unknown): string {
  return fieldErrors('body', issues, value)
    .map(({ field, detail }) => (field ? `${field}: ${detail}` : detail))
    .join('; ')
}

function checkSize({ kind, name }: ChannelDescription, body: string): string {
  const bytes = Buffer.byteLength(body)
  if (bytes <= MAX_PAYLOAD_BYTES) return body
  throw new InternalServerError(
    `The payload for the ${kind} ${name} has ${bytes} bytes as JSON, and the limit is ${MAX_PAYLOAD_BYTES}. ` +
      'Store the data, and send its id.',
  )
}

/**
 * The JSON of the schema's output, which lacks the fields that the schema drops and has its defaults filled in.
 * Undefined if the subscriber, which applies the schema again, would get another value from it, as after a transform.
 */
function stableOutput(schema: StandardSchemaV1, output: unknown, input: string): Awaitable<string | undefined> {
  try {
    const body = messageJson(output)
    if (body === input) return body
    const again = andThen(schema['~standard'].validate(fromJson(body)), (result) =>
      !result.issues && isDeepStrictEqual(result.value, output) ? body : undefined,
    )
    return again instanceof Promise ? again.catch(() => undefined) : again
  } catch {
    // The output has no form in JSON, or a transform cannot take its own result.
    return undefined
  }
}

/** Makes a message body. The payload is validated as the subscriber will see it, which is after a round trip through JSON. */
export function encodePayload(channel: ChannelDescription, payload: unknown): Awaitable<string> {
  const schema = channel.schema()
  const input = checkSize(channel, messageJson(payload))
  const received = fromJson(input)
  return andThen(schema['~standard'].validate(received), (result) => {
    if (result.issues) {
      const faults = summarize(result.issues, received)
      throw new InternalServerError(
        `The payload for the ${channel.kind} ${channel.name}, read back from JSON, does not match its schema. ${faults}`,
      )
    }
    return andThen(stableOutput(schema, result.value, input), (output) => (output ? checkSize(channel, output) : input))
  })
}

/** The schema's output for a received payload. Throws a `ValidationError` if the payload does not match. */
export function decodePayload(channel: ChannelDescription, payload: unknown): Awaitable<unknown> {
  return andThen(channel.schema()['~standard'].validate(payload), (result) => {
    if (result.issues) throw new ValidationError(fieldErrors('body', result.issues, payload))
    return result.value
  })
}
