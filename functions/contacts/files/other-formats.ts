import { UnsupportedMediaTypeError } from '../../../middleware/index.ts'

const EXPORT = 'Export the contacts as CSV or vCard, and send that file.'
const SAVE = 'Save it as CSV, and send that file.'

/** Formats that people take for an address book, by how the file starts when each byte is read as one character. */
// biome-ignore-start lint/suspicious/noControlCharactersInRegex: binary signatures hold control characters
const OTHER_FORMATS: [start: RegExp, name: string, advice: string][] = [
  [/^PK\x03\x04/, 'an Excel workbook, another spreadsheet or a zip archive', 'Save or unpack it as CSV or vCard.'],
  [/^\xd0\xcf\x11\xe0/, 'an old Excel workbook or an Outlook item', EXPORT],
  [
    /^\x1f(\x8b|\xef\xbf\xbd)/,
    'compressed with gzip',
    'Unpack it, or send it as application/octet-stream with Content-Encoding: gzip.',
  ],
  [/^(7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd)/, 'a compressed archive', 'Unpack it first.'],
  [/^%PDF/, 'a PDF', EXPORT],
  [/^!BDN/, 'an Outlook data file (PST or OST)', EXPORT],
  [/^SQLite format 3/, 'an SQLite database', EXPORT],
  [/^bplist\d/, 'an Apple property list', EXPORT],
  [/^\{\\rtf/, 'an RTF document', EXPORT],
  [/^\/\/ <!-- <mdb:mork/, 'a Thunderbird address book (Mork)', EXPORT],
  [/^(#.*[\r\n]+){0,100}(version: ?1\s+(#.*[\r\n]+){0,100})?dn::? ?[\w+/]/i, 'LDIF', EXPORT],
  [/^BEGIN:VCALENDAR/i, 'a calendar (iCalendar)', EXPORT],
  [/^<(!doctype html|html|head|meta|table)\b/i, 'HTML', SAVE],
  [/^<(\?xml|[\w:-]+( [^<>]*)?>\s*<)/i, 'XML', EXPORT],
  [/^\[\s*"vcard"|^\[\s*\[\s*"vcard"/, 'jCard', EXPORT],
  [/^\{.*\}[ \t]*[\r\n]+\{/, 'JSON Lines', 'Put the objects in one JSON array, with commas between them.'],
  [/^(--.*[\r\n]+){0,100}(INSERT INTO|CREATE TABLE) /, 'SQL', EXPORT],
  [/^(---\s+)?([\w-]+:\s+)?- +[\w -]+: /, 'YAML', 'Convert it to a JSON array.'],
  [/^([^\0-\x08\x0e-\x19]*[\0-\x08\x0e-\x19]){20}/, 'not text', EXPORT],
]
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: end of the signatures

/** Throws 415 for a file in a format that the import cannot read, with the format's name and what to send instead. */
export function refuseOtherFormats(bytes: Buffer): void {
  const start = bytes.toString('latin1', 0, 4000).replace(/^(\xef\xbb\xbf|[ \t\r\n])+/, '')
  const [, name, advice] = OTHER_FORMATS.find(([signature]) => signature.test(start)) ?? []
  if (name) throw new UnsupportedMediaTypeError(`The file is ${name}, which cannot be imported. ${advice}`)
}
