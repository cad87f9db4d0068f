/** Returns an option's value, or throws if it is not a number above 0. `option` names it in the error message. */
export function positive(option: string, value: number): number {
  if (typeof value !== 'number' || !Number.isFinite(value) || value <= 0) {
    throw new RangeError(`${option} must be a number above 0, not ${value}.`)
  }
  return value
}
