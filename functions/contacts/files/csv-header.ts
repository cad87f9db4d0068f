import type { Options } from 'csv-parse'
import { parse } from 'csv-parse/sync'
import { BadRequestError, ContentTooLargeError } from '../../../middleware/index.ts'
import { type ColumnMap, type Layout, layoutOf } from './columns.ts'
import { quote } from './rows.ts'

export const MAX_COLUMNS = 1000

const DELIMITERS = [',', ';', '\t', '|']
const HEADER_WITHIN_LINES = 50
const MAX_HEADER_LENGTH = 65_536

export interface Header {
  delimiter: string
  names: string[]
  layout: Layout
  /** The header's row, from 1, and where in the text it starts and ends. */
  row: number
  start: number
  end: number
}

export function csvOptions(delimiter: string): Options {
  // `ltrim` lets the parser recognise the quote in `a, "b"`. `rtrim` is off, because it makes the parser reject text
  // after a closing quote.
  return { delimiter, record_delimiter: '\n', relax_quotes: true, relax_column_count: true, ltrim: delimiter !== '\t' }
}

/** Removes the quotes that the parser leaves on a cell when spaces follow the closing quote. */
export function unpadded(cell: string): string {
  const text = cell.trimEnd()
  return text !== cell && text.length > 1 && text.startsWith('"') && text.endsWith('"') ? text.slice(1, -1) : cell
}

function cellsOf(record: string, delimiter: string): string[] {
  try {
    return parse(record, csvOptions(delimiter))[0]?.map((cell) => unpadded(cell).trim()) ?? []
  } catch {
    return []
  }
}

/**
 * Matches the first row of a text. A quoted cell may contain line breaks, but a stray quote in a title must not start
 * one.
 */
const RECORD = /^(?:(?<=^|[,;\t|] ?)"(?:[^"]|""){0,1000}"(?=[,;\t|\n]|$)|[^\n])*/

const filled = ({ names }: Header): number => names.filter(Boolean).length
const rolesIn = ({ layout }: Header): string[] => [
  ...new Set(layout.flatMap(({ role }) => (role && role !== 'label' ? role : []))),
]

/** Reads a row as a header, using the delimiter that gives the most recognised columns. */
function asHeader(record: string, mapped: ColumnMap, place: Pick<Header, 'row' | 'start' | 'end'>): Header {
  const present = DELIMITERS.filter((candidate) => record.includes(candidate))
  const readings = (present.length > 0 ? present : [',']).map((delimiter) => {
    const names = cellsOf(record, delimiter)
    return { delimiter, names, layout: layoutOf(names.slice(0, MAX_COLUMNS), mapped), ...place }
  })
  return readings.sort((a, b) => rolesIn(b).length - rolesIn(a).length || filled(b) - filled(a))[0] as Header
}

/** Finds the header row, skipping any titles and notes above it. */
export function findHeader(text: string, mapped: ColumnMap): Header {
  let best: Header | undefined
  let widest: Header | undefined
  for (let row = 1, end = 0; row <= HEADER_WITHIN_LINES && end < text.length; row++) {
    const record = RECORD.exec(text.slice(end, end + MAX_HEADER_LENGTH + 1))?.[0] ?? ''
    if (record.length > MAX_HEADER_LENGTH) {
      if (best && best === widest && filled(best) > 1) break
      throw new ContentTooLargeError(`Row ${row} is too long for a header: over ${MAX_HEADER_LENGTH} characters.`)
    }
    const start = end
    end += record.length + 1
    const header = asHeader(record, mapped, { row, start, end })
    const roles = rolesIn(header)
    if (filled(header) > (widest ? filled(widest) : 0)) widest = header
    if (!roles.some((role) => /Name$|^email|^phone/.test(role))) continue
    if (roles.length > 2 || (roles.length === 2 && filled(header) === 2)) return header
    // A known column name can also occur in a title or in data. So a row with only one must also be wider than every
    // row above it.
    const toBeat = best ? rolesIn(best).length : 1
    if (roles.length > toBeat || (roles.length === toBeat && header === widest)) best = header
  }
  if (best) return best
  const found = widest ? ` Row ${widest.row} has ${widest.names.slice(0, 20).map(quote).join(', ')}.` : ''
  throw new BadRequestError(
    `No header row was found with a column for a name, a company, an email or a phone.${found} ` +
      'Add or rename one, or say what each holds, as in ?columns=Client:fullName,Post:email.',
  )
}
