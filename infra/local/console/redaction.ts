import { jsonOrText } from '../../../middleware/events/json.ts'
import { outline } from '../../../middleware/logging/outline.ts'
import { redactValue } from '../../../middleware/redaction/known-values.ts'
import { scrub } from '../../../middleware/redaction/scrub.ts'
import { isSecret } from '../../../middleware/redaction/secret-names.ts'
import { locationVariable } from '../../../middleware/secrets/location.ts'
import { isAllowed } from '../../../middleware/testing/database/iam.ts'
import type { StackSpec } from '../assembly.ts'
import type { FunctionSpec } from '../cloud/functions.ts'
import type { Message } from '../queues/message-store.ts'

const MAX_LINE = 65_536

/** A function hides a secret's value wherever it appears in its logs. This makes the console do so in tables and queues too. */
export function hideLocalSecrets(variables: Record<string, string>, functions: readonly FunctionSpec[]): void {
  for (const [name, value] of Object.entries(variables))
    if (isSecret(name) || functions.some(({ environment }) => locationVariable(name) in environment)) redactValue(value)
}

export interface Redactor {
  hidesValues: boolean
  redact(value: unknown): unknown
}

/** Hides whatever the logs of any of these functions would hide. */
export function redactorFor(functions: readonly FunctionSpec[]): Redactor {
  const hides = new Set(functions.flatMap(({ metadata }) => metadata.hides ?? []))
  const hidesValues = functions.some(({ metadata }) => metadata.hidesValues)
  return { hidesValues, redact: (value) => scrub(hidesValues ? outline(value) : value, hides) }
}

/** A message's body, redacted for every function that reads its queue or may send to it. */
export function redactMessage({ queue, source, body }: Message, { functions, mappings }: StackSpec): unknown {
  const queues = [queue, source?.queue ?? queue]
  const isInvolved = ({ name, policy }: FunctionSpec): boolean =>
    mappings.some((mapping) => mapping.functionName === name && queues.includes(mapping.queue)) ||
    queues.some((resource) => isAllowed(policy, { service: 'sqs', action: 'SendMessage', resource }))
  return redactorFor(functions.filter(isInvolved)).redact(jsonOrText(body))
}

/**
 * A log line as the console keeps it, with the record that it names. A metric record gives nothing. The library's own
 * lines are redacted already, but those from `console.log` are not.
 */
export function redactLine(text: string, { metadata }: FunctionSpec): { line: string; recordId?: string } | undefined {
  if (text.length > MAX_LINE) return { line: `[a line of ${text.length} characters]` }
  const value = jsonOrText(text)
  const { _aws, executionPoint, recordId } = Object(value)
  if (_aws) return undefined
  const safe = executionPoint ? text : scrub(value, new Set(metadata.hides))
  return { line: typeof safe === 'string' ? safe : JSON.stringify(safe), recordId }
}
