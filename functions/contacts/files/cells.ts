import { sanitizeText } from '../../../middleware/index.ts'
import { fold } from '../fold.ts'
import { EMAIL } from '../inputs.ts'
import { oneLine } from '../settings.ts'
import { NOT_A_PHONE } from './column-names.ts'
import { type Layout, labelRank } from './columns.ts'
import { type Meaning, NOT_READ_BEFORE, type Value } from './rows.ts'
import { hasZeroFraction, markedText } from './spreadsheet.ts'

const MAX_JOINED = 10

/** More than any field takes, so a value that is cut here still gets its warning. It bounds the work on each value. */
const MAX_VALUE_LENGTH = 2000

/** The rank bonus for a value whose label starts with `*`, which is how Google marks the preferred value. */
const STARRED = -50

/** Whether a value does not fit its column's role, such as a fax number in a phone column. */
function contradictsRole({ role, weak }: Meaning, text: string, label: string): boolean {
  if (role?.startsWith('phone'))
    return NOT_A_PHONE.test(fold(label.slice(0, 200))) || (!!weak && !/^[+(]*\d[\d ()./-]{2}/.test(text))
  if (role === 'prefix') return !!weak && /\d/.test(text)
  if (role === 'zip') return !!weak && !/^[\w -]{0,4}\d[\w -]{0,8}$/.test(text)
  // A dialling code is not a country, and an internal Exchange address (`/o=…`) is not an email.
  return (role === 'country' && /^\+?\d{1,4}$/.test(text)) || (role === 'email' && /^\/o=[^@]*$/i.test(text))
}

/** A mail program writes `Ann Lee <ann@example.com>`, and a link `mailto:ann@example.com`. */
function bareEmail(text: string): string {
  const address = /^(?:mailto:([^?]+)|[^<>]*<([^<>]+)>)$/i.exec(text)
  return address?.[1] ?? address?.[2] ?? text
}

/** The emails in a cell that may hold a list. A comma or a space ahead of the @ is a typing error, not a separator. */
function emailsIn(from: Omit<Value, 'text'>, text: string): Value[] {
  const isEmail = (email: string): boolean => email.length <= 254 && EMAIL.test(email)
  const whole = { ...from, text: bareEmail(text) }
  if (isEmail(whole.text)) return [whole]
  const pieces = text.split(/(?<=@[^\s;,|/]{1,254})[\s;,|/]+|; /).flatMap((piece) => bareEmail(piece.trim()) || [])
  if (!pieces.some(isEmail)) return [whole]
  return pieces.map((piece) => ({ ...from, text: piece, former: NOT_READ_BEFORE }))
}

/** The values in a text once it is cleaned: none if it is empty, and several if it is a list of emails. */
export function toValue(from: Omit<Value, 'text'>, given: string, label = ''): Value[] {
  const { role } = from
  const start = sanitizeText(given).slice(0, MAX_VALUE_LENGTH)
  const text = oneLine(start, role === 'extension' || role === 'formatted' ? 'address' : (role ?? ''))
  if (!text) return []
  if (contradictsRole(from, text, label)) return [{ header: from.header, rank: 0, text }]
  if (from.mayBeNumber && /^(zip|phone)/.test(role ?? '') && hasZeroFraction(text))
    return [{ ...from, text: text.slice(0, -2), original: text, former: { text, ...from.former } }]
  return role === 'email' ? emailsIn(from, text) : [{ ...from, text }]
}

/** The rank of one of the values that Google joins in a cell. Phones go by their label, as named columns do. */
function joinedRank({ role, rank, former }: Meaning, place: number, label: string): Pick<Meaning, 'rank' | 'former'> {
  const inOrder = rank + place / 100
  if (label.startsWith('*')) return { rank: inOrder + STARRED, former }
  if (role !== 'phone') return { rank: inOrder, former }
  return { rank: inOrder + labelRank(label) * 100, former: { rank: inOrder, ...former } }
}

function cellValues(column: Layout[number], cell: unknown, labels: string[], fromCsv: boolean): Value[] {
  const { header, role, rank, weak, isIgnored } = column
  const isText = typeof cell === 'string' || typeof cell === 'number'
  if (cell == null || (typeof cell === 'object' ? Object.keys(cell).length === 0 : !String(cell).trim())) return []
  if (role && Array.isArray(cell) && cell.length <= MAX_JOINED && cell.every((item) => typeof item === 'string')) {
    const each = (line: number): Layout[number] => ({ ...column, line, former: NOT_READ_BEFORE })
    return cell.flatMap((item, index) => cellValues(each(index + 1), item, labels, fromCsv))
  }
  if (!role || (weak && !isText)) return [{ header, rank, isIgnored, text: '…' }]
  if (!isText)
    return [{ header, rank, role, text: typeof cell === 'object' ? '…' : String(cell), fault: 'is not text.' }]

  const isTooLong = typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER
  const fault = isTooLong ? 'is a number too long to read exactly. Put it in quotes.' : undefined
  const marked = fromCsv ? markedText(sanitizeText(String(cell))) : undefined
  const from = { ...column, mayBeNumber: fromCsv ? marked === undefined : typeof cell === 'number', fault }
  const whole = marked ?? String(cell)
  if (!column.joined) return toValue(from, whole, labels[0])
  return whole.split(':::', MAX_JOINED + 1).flatMap((piece, place) => {
    const label = (labels[place] ?? labels[0] ?? '').trim()
    return toValue(
      place < MAX_JOINED ? { ...from, ...joinedRank(column, place, label) } : { header, rank },
      piece,
      label,
    )
  })
}

/** The values in a row of CSV, or in a JSON object. */
export function valuesOf(layout: Layout, cells: unknown[], fromCsv: boolean): Value[] {
  const labels = new Map<string | undefined, string[]>()
  for (const [index, { role, stem }] of layout.entries()) {
    const cell = cells[index]
    if (role === 'label' && typeof cell === 'string') labels.set(stem, cell.split(':::', MAX_JOINED))
  }
  return layout.flatMap((column, index) => {
    // A label guides the choice among values, but is not stored itself.
    const read = column.role === 'label' ? { ...column, role: undefined, isIgnored: true } : column
    return cellValues(read, cells[index], labels.get(column.stem) ?? [], fromCsv)
  })
}
