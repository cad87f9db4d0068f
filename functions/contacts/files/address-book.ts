import { BadRequestError, ContentTooLargeError } from '../../../middleware/index.ts'
import { identityKey, identityName } from '../items.ts'
import { parseColumnMap } from './column-map.ts'
import { countryCodes } from './country-names.ts'
import { csvRows } from './csv-rows.ts'
import { type DecodeOptions, decodeFile, LOST_ON_THE_WAY, type OpenFile, openFile } from './decode.ts'
import { misread, WESTERN } from './encodings.ts'
import { formerIdentity } from './former-identity.ts'
import { isJson, jsonRows } from './json-rows.ts'
import { addProblem, addWarning, emptyReport, type ImportReport, warnOfDifferences } from './report.ts'
import { RowReader } from './row-reader.ts'
import { type GoodRow, quote, RowProblem, type Source, type Value } from './rows.ts'
import { vcardRows } from './vcard-rows.ts'
import { isVcard } from './vcard-syntax.ts'

export interface ReadOptions extends DecodeOptions {
  /** The country of rows that name none. */
  country?: string
  /** Explicit column mappings, each in the form `Name:field,Name:field`. */
  columns?: string[]
  maxRows?: number
  /** What to do with a file that has more rows. */
  overLimitAdvice?: string
}

export interface AddressBook {
  /** The rows that can be stored. */
  rows: AsyncGenerator<GoodRow>
  /** The other rows, the warnings and the columns. It is complete once `rows` has been read to its end. */
  report: ImportReport
}

function sourceOf(file: OpenFile, columns: string[], maxRows: number): Source {
  const mapped = parseColumnMap(columns)
  if (isVcard(file.bytes)) {
    if (mapped.size > 0) throw new BadRequestError('A vCard has no columns to map.')
    return vcardRows(file)
  }
  const text = decodeFile(file)
  if (!text.trim()) throw new BadRequestError('The file is empty.')
  return isJson(text) ? jsonRows(text, mapped) : csvRows(text, mapped, maxRows * 4)
}

function defaultCountryOf(name: string | undefined): string | undefined {
  const codes = name ? countryCodes(name) : []
  if (!name || codes.length === 1) return codes[0]
  throw new BadRequestError(`The default country ${quote(name)} is not known. Use its ISO code, such as GB.`)
}

/** Notes on a value what is doubtful about its decoding. */
function withDoubts(value: Value, { mayBeDamaged, guess }: OpenFile, source: Source): Value {
  const { text } = value
  if (mayBeDamaged && text.includes('\ufffd')) return { ...value, fault: LOST_ON_THE_WAY, isUndecodable: true }
  if (!guess || guess.encoding === WESTERN || !source.hasColumns || /^[ -~]*$/.test(text)) return value
  return { ...value, former: { text: misread(text, guess.encoding), ...value.former } }
}

/** Reads a CSV, JSON or vCard file. A fault of the whole file is thrown; a fault of one row goes into the report. */
export function readAddressBook(
  bytes: Uint8Array,
  { country, columns = [], maxRows = Number.POSITIVE_INFINITY, overLimitAdvice = '', ...decoding }: ReadOptions = {},
): AddressBook {
  const defaultCountry = defaultCountryOf(country)
  const file = openFile(bytes, decoding)
  const source = sourceOf(file, columns, maxRows)
  const reader = new RowReader(source.headers, defaultCountry)
  const report = emptyReport()

  async function* rows(): AsyncGenerator<GoodRow> {
    // The first row with each identity, as JSON because text takes less memory than objects do.
    const firstRows = new Map<string, string>()
    let count = 0
    for await (const { row, values: given, former } of source.rows) {
      if (++count > maxRows)
        throw new ContentTooLargeError(`The file has more than ${maxRows} rows. ${overLimitAdvice}`)
      const values = given instanceof RowProblem ? [] : given.map((value) => withDoubts(value, file, source))
      const read = given instanceof RowProblem ? given : reader.read(values)
      if (read instanceof RowProblem) {
        addProblem(report, { row, outcome: 'rejected', reason: read.reason })
        continue
      }
      const { fields: input, warnings } = read
      for (const warning of warnings) addWarning(report, { row, ...warning })
      const { pk, sk } = identityKey(input)
      const seen = firstRows.get(pk + sk)
      if (seen) {
        const first: GoodRow = JSON.parse(seen)
        addProblem(report, { row, outcome: 'skipped', reason: `The same ${identityName(input)} as row ${first.row}.` })
        warnOfDifferences(report, { row, input }, first.input, `row ${first.row}`)
        continue
      }
      firstRows.set(pk + sk, JSON.stringify({ row, input }))
      yield { row, input, former: former ?? formerIdentity(values, input) }
    }
    for (const message of [...file.warnings, source.warning, ...reader.columnWarnings(source.hasColumns)])
      if (message) addWarning(report, { message })
    Object.assign(report, reader.columnReport)
  }
  return { rows: rows(), report }
}
