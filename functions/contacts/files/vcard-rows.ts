import { sanitizeText } from '../../../middleware/index.ts'
import { toValue } from './cells.ts'
import { labelRank } from './columns.ts'
import { type OpenFile, withLineFeeds } from './decode.ts'
import { NAME_ROLES, NOT_READ_BEFORE, type RawRow, type Role, RowProblem, type Source, type Value } from './rows.ts'
import { type Card, cardsIn, type Property } from './vcard-syntax.ts'
import { type Decoded, type Decoder, decoderOf } from './vcard-text.ts'

/** The role of each part of a property. `lost` names a part that a contact has no field for. */
const PARTS = new Map<string, (Role | { lost: string })[]>([
  ['N', ['lastName', 'firstName', 'middleName', 'prefix', 'suffix']],
  ['NICKNAME', ['nickname']],
  ['FN', ['fullName']],
  ['ORG', ['companyName', { lost: 'department' }]],
  ['EMAIL', ['email']],
  ['TEL', ['phone']],
  ['URL', ['website']],
  ['ADR', ['poBox', 'extension', 'address', 'city', 'state', 'zip', 'country']],
  ['LABEL', ['formatted']],
  ['X-COUNTY', ['county']],
])

/**
 * Properties that describe the card or another property. They hold no contact data, so they are skipped without a
 * warning.
 */
const BOOKKEEPING = /^(VERSION|PRODID|REV|UID|KIND|X-ABLABEL|X-ABADR|X-ABUID|X-ABSHOWAS|X-MS-OL-.*)$/

/** Properties are ranked by their preference, then by the kind of phone, and then by their position in the card. */
const RANKS_PER_KIND = 2000
const RANKS_PER_PREFERENCE = 100_000

/** A property's preference, from 1 (most preferred) to 101 (none stated). */
function preference({ parameters }: Property): number {
  const stated = Number(parameters.get('PREF'))
  if (stated >= 1 && stated <= 100) return Math.floor(stated)
  return /\bpref\b/i.test(parameters.get('TYPE') ?? '') ? 1 : 101
}

const fromTelUri = (_: string, number: string, extension?: string): string =>
  extension ? `${number} ext. ${extension}` : number

function valuesOf(property: Property, rank: number, { parts, formerParts, fault }: Decoded, customLabel = ''): Value[] {
  const { name, parameters } = property
  const roles = PARTS.get(name) ?? []
  const types = parameters.get('TYPE') ?? ''
  // A line that takes both calls and faxes is a phone.
  const label = `${customLabel} ${/\b(voice|cell)\b/i.test(types) ? '' : types}`
  return parts.flatMap((part, place) => {
    const role = roles[place]
    if (typeof role !== 'string') return toValue({ header: role ? `${name} (${role.lost})` : name, rank }, part)
    const formerText = formerParts && { text: sanitizeText(formerParts[place] ?? '') }
    const from = { header: name, rank, role, fault, isUndecodable: !!fault, former: formerText }
    // Commas separate several middle names or suffixes.
    if (place > 1 && NAME_ROLES.includes(role))
      return toValue({ ...from, former: NOT_READ_BEFORE }, part.replace(/,(?! )/g, ' '))
    // Skip app links such as `ms-outlook://people/…`, which an app adds to every card that it syncs.
    if (role === 'website' && /^(?!https?:)[a-z][\w+-]*:(?!\d)/i.test(part))
      return toValue({ header: name, rank }, part)
    if (role !== 'phone') return toValue(from, part)
    const isText = /text/i.test(parameters.get('VALUE') ?? '')
    const number = isText ? part : part.replace(/^tel:(.{0,200}?)(?:;ext=(\d+))?$/i, fromTelUri)
    const kind = labelRank(customLabel || types.replace(/\b(voice|pref|text|msg)\b/gi, ''))
    const phone = { ...from, rank: rank + kind * RANKS_PER_KIND, former: { rank } }
    return toValue({ ...phone, role: parameters.get('X-FIELD') === 'phone2' ? 'phone2' : role }, number, label)
  })
}

function read({ version, properties }: Card, decode: Decoder): Value[] | RowProblem {
  const named = (...names: string[]): Property[] =>
    properties.filter(({ name, raw }) => names.includes(name) && /[^;\s]/.test(raw))
  const textOf = (property: Property): string => decode(property, version).parts[0]?.trim().slice(0, 100) ?? ''
  const kind = named('KIND', 'X-ADDRESSBOOKSERVER-KIND').map(textOf)[0]?.toLowerCase()
  if (kind === 'group') return new RowProblem('The card is a group of contacts, not a contact.')
  const labels = new Map(named('X-ABLABEL').map((label) => [label.group || undefined, textOf(label)]))
  const hasAddress = named('ADR').length > 0
  const fnIsCompany = kind === 'org' && named('ORG').length === 0

  return properties.flatMap((property, index): Value[] => {
    const { group, name, parameters, raw } = property
    // A LABEL repeats an ADR in printable form.
    if (BOOKKEEPING.test(name) || (name === 'LABEL' && hasAddress)) return []
    if (!PARTS.has(name)) return raw.trim() ? [{ header: name, rank: 0, text: '…' }] : []
    // ADR has no county part, so X-COUNTY is ranked as an address part without a label.
    const rank = name === 'X-COUNTY' ? 0 : preference(property) * RANKS_PER_PREFERENCE + index
    const values = valuesOf(property, rank, decode(property, version), labels.get(group))
    if (name === 'FN' && fnIsCompany) return values.map((value) => ({ ...value, role: 'companyName' }))
    const printed = name === 'ADR' && parameters.get('LABEL')
    if (!printed) return values
    const label = { ...property, name: 'LABEL', raw: printed.replaceAll('^n', '\n') }
    return [...values, ...valuesOf(label, rank, decode(label, version))]
  })
}

/** The cards of a file, each as one row. */
export function vcardRows(file: OpenFile): Source {
  const text = withLineFeeds(file.bytes.toString('latin1'))
  const decode = decoderOf(file, text)
  function* rows(): Generator<RawRow> {
    let row = 0
    for (const card of cardsIn(text))
      yield { row: ++row, values: card instanceof RowProblem ? card : read(card, decode) }
  }
  return { headers: [], hasColumns: false, rows: rows() }
}
