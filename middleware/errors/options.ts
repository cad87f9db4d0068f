/** Checks an option when a middleware is built. */
export function positive(option: string, value: number): number {
  if (typeof value !== 'number' || !Number.isFinite(value) || value <= 0) {
    throw new RangeError(`${option} must be a number above 0, not ${value}.`)
  }
  return value
}
