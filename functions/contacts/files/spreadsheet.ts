// What spreadsheets do to a cell, and how export and import undo it between them.

interface Place {
  zip?: string | null
  state?: string | null
  country?: string | null
}

/** Whether the zip is one that a spreadsheet took for a number: too short, in a state whose zips start with 0. */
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

/** An apostrophe ahead of a formula or a number says "this is text, exactly as it stands". Elsewhere it is a letter. */
const MARKED = /^'+([=+\-@]|\d[\d.,E+]*$)/i

/** Marks a text that a spreadsheet would run as a formula, or that an import would take for a spreadsheet's doing. */
export function protectCell(text: string, always = false): string {
  return always || /^[=+\-@]/.test(text) || MARKED.test(text) || isRounded(text) || hasZeroFraction(text)
    ? `'${text}`
    : text
}

/** The text that a cell stands for if it is marked, by `protectCell` or by the `="…"` that other tools use. */
export function markedText(cell: string): string | undefined {
  return MARKED.test(cell) ? cell.slice(1) : /^="([^"]*)"$/.exec(cell)?.[1]
}
