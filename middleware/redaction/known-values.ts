import { HIDDEN } from './secret-names.ts'

/** A shorter value would also match ordinary words and numbers. */
const MIN_LENGTH = 8

/** Longest first, so that a value which contains another is hidden whole. */
const knownValues: string[] = []

/**
 * From now on, hides this text wherever it appears in this container's logs, whatever the field is called.
 * Text of fewer than 8 characters is ignored.
 * @example redactValue(await vault.read('api-key'))
 */
export function redactValue(value: string): void {
  if (value.length < MIN_LENGTH || knownValues.includes(value)) return
  // The second form is how it appears inside a JSON body that is logged as text.
  knownValues.push(...new Set([value, JSON.stringify(value).slice(1, -1)]))
  knownValues.sort((a, b) => b.length - a.length)
}

export function withoutKnownValues(text: string): string {
  let result = text
  for (const value of knownValues) result = result.replaceAll(value, HIDDEN)
  return result
}
