import { HttpError } from '../../../middleware/index.ts'
import { ALL_FIELDS, type Contact } from '../schema.ts'
import { lostLeadingZeros, protectCell } from './spreadsheet.ts'
import { toVcards } from './vcard-writer.ts'

/**
 * The media types of each format. The first type is the one that is sent. If the client ranks formats equally, the
 * first format wins.
 */
export const MEDIA_TYPES = {
  json: ['application/json'],
  csv: ['text/csv'],
  vcf: ['text/vcard', 'text/x-vcard'],
} as const

export type Format = keyof typeof MEDIA_TYPES

/**
 * The format that an `Accept` header prefers. A format that the header names wins over one that only a wildcard
 * matches.
 */
export function formatFor(accept: string | undefined): Format {
  const ranges = (accept || '*/*').toLowerCase().split(',')
  const offers = Object.entries(MEDIA_TYPES).map(([format, types]) => {
    // The most specific range that covers the type decides.
    const covering = [...types, types[0].replace(/\/.*/, '/*'), '*/*'].map((type) =>
      ranges.find((text) => text.split(';')[0]?.trim() === type),
    )
    const range = covering.find(Boolean)
    const quality = range ? Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1) : 0
    return { format: format as Format, quality, named: Number(covering.slice(0, types.length).some(Boolean)) }
  })
  const [best] = offers.filter(({ quality }) => quality > 0).sort((a, b) => b.quality - a.quality || b.named - a.named)
  if (!best) throw new HttpError(406, 'An export is application/json, text/csv or text/vcard.')
  return best.format
}

function cell(contact: Contact, field: keyof Contact): string {
  const safe = protectCell(String(contact[field] ?? ''), field === 'zip' && lostLeadingZeros(contact))
  return safe && `"${safe.replaceAll('"', '""')}"`
}

/** RFC 4180, with the byte-order mark that Excel needs to read UTF-8. */
export function toCsv(contacts: Contact[]): string {
  const rows = contacts.map((contact) => ALL_FIELDS.map((field) => cell(contact, field)))
  return `\ufeff${[ALL_FIELDS, ...rows].map((cells) => `${cells.join(',')}\r\n`).join('')}`
}

/** The body of an export. JSON stays a value, so that it is checked against the response's schema. */
export function toFile(contacts: Contact[], format: Format): Contact[] | string {
  return format === 'json' ? contacts : format === 'csv' ? toCsv(contacts) : toVcards(contacts)
}
