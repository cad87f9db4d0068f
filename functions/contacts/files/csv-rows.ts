import { Readable } from 'node:stream'
import { CsvError, parse } from 'csv-parse'
import { BadRequestError, ContentTooLargeError } from '../../../middleware/index.ts'
import { EMAIL } from '../inputs.ts'
import { ALL_FIELDS } from '../schema.ts'
import { valuesOf } from './cells.ts'
import { checkColumnMap } from './column-map.ts'
import { type ColumnMap, keyOf } from './columns.ts'
import { csvOptions, findHeader, type Header, MAX_COLUMNS, unpadded } from './csv-header.ts'
import { quote, type RawRow, RowProblem, type Source } from './rows.ts'

/** Splits the text into small chunks, so that parsing stops soon after a limit is reached. */
function* slices(text: string, start: number, end: number): Generator<Buffer> {
  for (let from = start; from < end; ) {
    const lineEnd = text.indexOf('\n', from + 2048)
    const to = lineEnd < 0 ? end : Math.min(end, lineEnd + 1)
    yield Buffer.from(text.slice(from, to))
    from = to
  }
}

/** Where the last line with a value ends. Spreadsheets pad a file with empty rows, sometimes by the hundred thousand. */
function endOfData(text: string, delimiter: string): number {
  let end = text.length
  while (end > 0 && `\n ${delimiter}`.includes(text.charAt(end - 1))) end--
  const lineEnd = text.indexOf('\n', end)
  return lineEnd < 0 ? text.length : lineEnd
}

/**
 * Whether a cell has swallowed the following rows because its quote was never closed. An address or a note may
 * legitimately contain line breaks and delimiters, so those columns need further evidence. This API's own exports are
 * trusted to close their quotes.
 */
function hasUnclosedQuote(cell: string, index: number, { names, layout, delimiter }: Header): boolean {
  if (!cell.includes('\n') || cell.split(delimiter, names.length).length < Math.max(2, names.length - 1)) return false
  const role = layout[index]?.role
  if (role && !/^(address|extension|formatted)$/.test(role)) return true
  if (role && names.join() === ALL_FIELDS.join()) return false
  const rows = cell.split('\n', 100).map((line, place) => [...Array(place ? 0 : index), ...line.split(delimiter, 1001)])
  const isEmail = (text = '', at: number): boolean => layout[at]?.role === 'email' && EMAIL.test(text.slice(0, 254))
  return (
    rows.some((cells) => cells.some(isEmail)) ||
    (rows.length > 2 && rows.slice(0, -1).every((cells) => cells.length === names.length)) ||
    // The parser keeps the opening quote if the next quote in the file also opens a cell.
    (cell.startsWith('"') && !!rows.at(-1)?.at(-1)?.startsWith('"'))
  )
}

function read(record: string[], header: Header): RawRow['values'] {
  const { layout, delimiter } = header
  const open = record.findIndex((cell, index) => index < layout.length && hasUnclosedQuote(cell, index, header))
  if (open >= 0) {
    const lines = (record[open] ?? '').split('\n').length - 1
    const name = quote(layout[open]?.header ?? '')
    return new RowProblem(`A quote in ${name} is not closed, so this row swallowed ${lines} more lines.`)
  }
  if (record.slice(layout.length).some((cell) => cell.trim())) {
    return new RowProblem(
      `The row has ${record.length} cells, but the header has ${layout.length}. A cell that holds ${quote(delimiter)} needs quotes.`,
    )
  }
  // Since a name alone makes a contact, a line such as `3 contacts exported` would otherwise become one.
  if (record.length === 1 && layout.length > 1 && layout[0]?.role !== 'email') {
    return new RowProblem(
      `${quote(record[0] ?? '')} has no ${quote(delimiter)}, so it looks like a note. If it is a contact, end it with one.`,
    )
  }
  return valuesOf(layout, record.map(unpadded), true)
}

/**
 * The columns and the non-empty rows of a CSV file.
 * @param maxLines bounds the work on a file that is nearly all empty rows
 */
export function csvRows(text: string, mapped: ColumnMap, maxLines: number): Source {
  const header = findHeader(text, mapped)
  const { delimiter, names, layout } = header
  if (names.length > MAX_COLUMNS) throw new ContentTooLargeError(`The file has more than ${MAX_COLUMNS} columns.`)
  checkColumnMap(mapped, names)

  async function* rows(): AsyncGenerator<RawRow> {
    const source = Readable.from(slices(text, header.end, endOfData(text, delimiter)))
    const keys = names.map(keyOf)
    let row = header.row
    try {
      for await (const record of source.pipe(parse(csvOptions(delimiter))) as AsyncIterable<string[]>) {
        if (++row > maxLines)
          throw new ContentTooLargeError(`The file has more than ${maxLines} rows, empty ones included.`)
        // Skip a repeated header, which occurs when files have been concatenated.
        const isHeader = keys.every((key, index) => key === keyOf(record[index] ?? ''))
        if (!isHeader && record.some((cell) => cell.trim())) yield { row, values: read(record, header) }
      }
    } catch (error) {
      if (!(error instanceof CsvError)) throw error
      const at = header.row + Number(error.records) + 1
      const cause =
        error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'opens a quote that is never closed' : 'has a quote out of place'
      throw new BadRequestError(`Row ${at} ${cause}. The file may be cut short.`)
    } finally {
      source.destroy()
    }
  }
  const title = text
    .slice(0, header.start)
    .replace(/^sep=.\n/i, '')
    .trim()
  const warning = /[\p{L}\p{N}]/u.test(title)
    ? `The header is in row ${header.row}. The text above it was not imported: ${quote(title)}.`
    : undefined
  return { warning, headers: layout.map((column) => column.header), hasColumns: true, rows: rows() }
}
