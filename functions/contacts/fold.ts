/** Replacements for the letters that Unicode normalisation does not split into a base letter and an accent. */
const PLAIN: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ł: 'l',
  ħ: 'h',
  ı: 'i',
  ς: 'σ',
  '’': "'",
}

/**
 * Normalises text for comparing and sorting, ignoring case, accents and repeated spaces. Marks that change the letter
 * itself, as in Japanese or Hindi, are kept. Stored keys depend on this function, so changing it requires a migration.
 */
export function fold(text: string): string {
  const plain = /^[ -~]*$/.test(text)
    ? text.toLowerCase()
    : text
        .toWellFormed()
        .normalize('NFKD')
        .toLowerCase()
        .replace(/[\u0300-\u036f]/g, '')
        .replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter)
        .replace(/[^ -~\u00a1-\uffff]/g, ' ')
        .normalize('NFC')
  return plain.replace(/ {2,}/g, ' ').trim()
}

/** Normalises a phone number for comparing, by keeping only its digits. Stored keys depend on this function too. */
export function digitsOf(phone: string): string {
  return fold(phone).replace(/\D/g, '') || fold(phone)
}
