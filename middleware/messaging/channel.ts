import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { ChannelDescription, Description } from '../core/description.ts'

/** What topics and jobs have in common: a name, and a schema for the payload of their messages. */
export interface Channel {
  readonly name: string
  readonly description: ChannelDescription
  /** What it adds to the description of an `outbox` that holds it. */
  readonly sender?: Pick<Description, 'table' | 'statuses' | 'responseHeaders' | 'responseBodies'>
}

export function checkSchema(option: string, schema: StandardSchemaV1 | undefined): void {
  if (!schema?.['~standard']) throw new TypeError(`${option} must be a zod or other Standard Schema.`)
}

export function describeChannel(
  kind: ChannelDescription['kind'],
  name: string,
  schema: StandardSchemaV1,
): ChannelDescription {
  if (typeof name !== 'string' || !/^[A-Za-z][\w.-]{0,99}$/.test(name)) {
    throw new TypeError(
      `A ${kind}'s name starts with a letter, and has up to 100 letters, digits, dots, hyphens and underscores. ` +
        `"${name}" is not such a name.`,
    )
  }
  checkSchema(`The schema of the ${kind} ${name}`, schema)
  return { kind, name, schema: () => schema }
}
