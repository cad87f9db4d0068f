// Checks each value against the rules of its field, so that a bad value is dropped and the rest of the row is kept.
import { EMAIL, MAX_LENGTHS, VISIBLE, WEBSITE } from '../inputs.ts'
import { countryCodes } from './country-names.ts'
import { NAME_ROLES, type Value } from './rows.ts'
import { isRounded } from './spreadsheet.ts'

/** Why a value cannot be stored, as the end of a sentence that starts with "it". Undefined if it can be. */
export function faultOf({ role, text, fault, mayBeNumber }: Value): string | undefined {
  if (fault || !role) return fault
  const field = role.startsWith('phone') ? 'phone1' : role
  // A shortened name or street is still of use, but these would be wrong.
  if (field === 'phone1' || field === 'zip' || field === 'email' || field === 'website') {
    if (text.length > MAX_LENGTHS[field]) return `is longer than ${MAX_LENGTHS[field]} characters.`
    if (field === 'email') return EMAIL.test(text) ? undefined : 'is not an email address.'
    if (field === 'website') return WEBSITE.test(text) ? undefined : 'is not an http(s) address or a host name.'
    if (mayBeNumber && isRounded(text)) return 'is a number that a spreadsheet has rounded. Format that column as text.'
  }
  if (role === 'country') {
    const codes = countryCodes(text)
    if (codes.length === 0) return 'is not a known country. Use its ISO code, such as GB.'
    if (codes.length > 1) return `could be ${codes.join(' or ')}. Use the ISO code.`
  }
  return NAME_ROLES.includes(role) && !VISIBLE.test(text) ? 'has no visible character.' : undefined
}

/** The start of a text that fits in `maxLength`, cut between words if that loses little, and never inside a character. */
export function shorten(text: string, maxLength: number): string {
  const start = text.slice(0, maxLength + 1)
  const space = start.search(/\s\S*$/)
  const end = space > maxLength * 0.75 ? space : maxLength
  const character = new Intl.Segmenter().segment(text.slice(0, maxLength + 2)).containing(end)
  return text
    .slice(0, character?.index || end)
    .toWellFormed()
    .trim()
}
