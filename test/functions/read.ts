import { readAddressBook } from '../../functions/contacts/files/address-book.ts'

/** Each row of a file as its fields, or as its problem. The list also has the report's `columns`, `ignored` and `warnings`. */
export async function read(file, options = undefined) {
  const book = readAddressBook(Buffer.from(file), options)
  const good = await Array.fromAsync(book.rows)
  const { problems, columns, ignoredColumns, warnings } = book.report
  const rows = [...good, ...problems]
    .sort((a, b) => a.row - b.row)
    .map((row) => ('input' in row ? row.input : `${row.row}: ${row.reason}`))
  const extras = { columns, ignored: ignoredColumns, warnings }
  return Object.defineProperties(
    rows,
    Object.fromEntries(Object.entries(extras).map(([key, value]) => [key, { value }])),
  )
}

export const csv = (rows, delimiter = ',', end = '\n') =>
  rows
    .map(
      (cells) =>
        cells.map((cell) => (/[",;\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(delimiter) + end,
    )
    .join('')

/** Reads a CSV file of one row, given as its cells by column. */
export const one = (cells, options = undefined) => read(csv([Object.keys(cells), Object.values(cells)]), options)
