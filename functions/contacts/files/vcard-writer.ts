import { type Contact, headword } from '../schema.ts'
import { looksQuotedPrintable } from './vcard-syntax.ts'

const MAX_LINE_BYTES = 75

const escaped = (text: string | null): string => (text ?? '').replace(/[\\;,]/g, '\\$&').replace(/\r\n?|\n/g, '\\n')

/**
 * Folds a long line between characters, never inside one. It also folds after U+2028 and U+2029, which some readers
 * treat as line breaks.
 */
function folded(line: string): string {
  if (line.length <= MAX_LINE_BYTES && /^[ -~]*$/.test(line)) return line
  let result = ''
  let room = MAX_LINE_BYTES
  for (const character of line) {
    const size = Buffer.byteLength(character)
    if (size > room) {
      result += '\r\n '
      room = MAX_LINE_BYTES - 1
    }
    result += character
    room = character === '\u2028' || character === '\u2029' ? 0 : room - size
  }
  return result
}

function toCard(contact: Contact): string {
  const { id, firstName, lastName, address, city, state, zip, country, phone1, phone2, website } = contact
  const place = [address, city, state, zip, country]
  // Without `VALUE=text`, a number that starts with `tel:` would be read as a URI.
  const asText = (phone: string | null): string => (/^tel:/i.test(phone ?? '') ? ';VALUE=text' : '')
  const properties = [
    ['BEGIN', 'VCARD'],
    ['VERSION', '3.0'],
    ['UID', escaped(id)],
    ['N', `${escaped(lastName)};${escaped(firstName)};;;`],
    ['FN', escaped(`${firstName} ${lastName}`.trim() || headword(contact))],
    ['ORG', escaped(contact.companyName)],
    ['EMAIL;TYPE=INTERNET', escaped(contact.email)],
    [`TEL;TYPE=VOICE,PREF${asText(phone1)}`, escaped(phone1)],
    [`TEL;TYPE=VOICE;X-FIELD=phone2${asText(phone2)}`, escaped(phone2)],
    ['ADR', place.some(Boolean) ? `;;${place.map(escaped).join(';')}` : ''],
    ['X-COUNTY', escaped(contact.county)],
    // A URL is not a text value, so its commas and semicolons are not escaped. Readers would keep the backslash.
    ['URL', escaped(website).replace(/\\([\\;,])/g, (pair, mark: string) => (mark === '\\' ? pair : mark))],
    ['REV', contact.updatedAt.replace(/\.\d+/, '')],
    ['END', 'VCARD'],
  ]
  // An import would decode such a value if no encoding were named.
  const coding = (value: string): string => (looksQuotedPrintable(value) ? ';ENCODING=8BIT' : '')
  return properties.map(([name, value]) => (value ? `${folded(`${name}${coding(value)}:${value}`)}\r\n` : '')).join('')
}

/**
 * Writes vCard 3.0, which all phones and mail programs read. `X-COUNTY` and `X-FIELD` carry the data that vCard has no
 * property for.
 */
export function toVcards(contacts: Contact[]): string {
  return contacts.map(toCard).join('')
}
