// Spreadsheets run formulas, round long numbers and drop leading zeros. Export protects cells from that, and import
// detects it.

interface Place {
  zip?: string | null
  state?: string | null
  country?: string | null
}

/**
 * Whether a spreadsheet has dropped a zip code's leading zeros: the code is too short, and the state has codes that
 * start with 0.
 */
export function lostLeadingZeros({ zip, state, country }: Place): boolean {
  return (
    (country ?? 'US') === 'US' &&
    /^\d{3,4}$/.test(zip ?? '') &&
    /^(CT|MA|ME|NH|NJ|NY|PR|RI|VI|VT|AE)$/i.test(state ?? '')
  )
}

/** A long number that a spreadsheet rounded, such as 4.42079E+11. Its digits are gone. */
export function isRounded(text: string): boolean {
  return /^\d[.,]\d+E\+\d+$/i.test(text)
}

/** A whole number that a program wrote as a fraction, as pandas does with `16501.0`. */
export const hasZeroFraction = (text: string): boolean => /^\d{3,}\.0$/.test(text)

/**
 * A leading apostrophe marks a formula or a number as literal text. Before anything else, the apostrophe is part of the
 * value.
 */
const MARKED = /^'+([=+\-@]|\d[\d.,E+]*$)/i

/**
 * Adds a leading apostrophe to text that a spreadsheet would run as a formula, or that an import would mistake for a
 * spreadsheet's damage.
 */
export function protectCell(text: string, always = false): string {
  return always || /^[=+\-@]/.test(text) || MARKED.test(text) || isRounded(text) || hasZeroFraction(text)
    ? `'${text}`
    : text
}

/**
 * The literal text of a cell that is protected by an apostrophe, or by the `="…"` that other tools use. Otherwise
 * undefined.
 */
export function markedText(cell: string): string | undefined {
  return MARKED.test(cell) ? cell.slice(1) : /^="([^"]*)"$/.exec(cell)?.[1]
}
