import { kindOf } from './json.ts'
import type { Message } from './source.ts'

function isSettled(outcome: unknown): outcome is PromiseSettledResult<unknown> {
  return /^(fulfilled|rejected)$/.test(Object(outcome).status)
}

function isList(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : /^(Set|Map)$/.test(kindOf(value))
}

/** The messages that a result lists in `batchItemFailures`, or undefined if the result has no such field. */
export function listedFailures(result: unknown, messages: readonly Message[]): Message[] | undefined {
  const { batchItemFailures: listed } = Object(result)
  if (listed === undefined) return undefined
  if (listed === null) return []
  // Lambda fails the whole batch if the list is malformed or has an unknown id.
  if (!Array.isArray(listed)) return [...messages]
  const ids = new Set(listed.map((failure) => failure?.itemIdentifier))
  const known = new Set(messages.map(({ id }) => id))
  const readable = [...ids].every((id) => id !== undefined && known.has(id))
  return readable ? messages.filter(({ id }) => ids.has(id)) : [...messages]
}

/** The messages of a batch that failed, according to the handler's result. Undefined if the result is ambiguous. */
export function failuresIn(result: unknown, messages: readonly Message[]): Message[] | undefined {
  const listed = listedFailures(result, messages)
  if (listed) return listed
  // The result of `Promise.allSettled`, which @middy/sqs-partial-batch-failure expects from a handler.
  if (Array.isArray(result) && result.length === messages.length && result.every(isSettled)) {
    return messages.filter((_, index) => result[index]?.status === 'rejected')
  }
  // Any other list is ambiguous: an outer middleware may turn its entries into failures.
  const holdsList = isList(result) || (typeof result === 'object' && Object.values(result ?? {}).some(isList))
  return holdsList ? undefined : []
}
