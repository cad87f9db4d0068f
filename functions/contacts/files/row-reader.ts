import { MAX_LENGTHS, type PartialContact } from '../inputs.ts'
import { ALL_FIELDS, FIELDS, type Field, headword } from '../schema.ts'
import { Choice, choosePhones, type Fields } from './choice.ts'
import { chooseAddress } from './choose-address.ts'
import { chooseName } from './choose-name.ts'
import type { ImportReport, Warning } from './report.ts'
import { ADDRESS_ROLES, NAME_ROLES, quote, RowProblem, type Value } from './rows.ts'
import { faultOf, shorten } from './screening.ts'

const MAX_LISTED_COLUMNS = 200

interface ColumnUse {
  filled: Set<Field>
  /** Whether any of its values was not stored. */
  lostValue: boolean
}

function shortenLongFields({ fields, warnings }: Choice): void {
  for (const [field, maxLength] of Object.entries(MAX_LENGTHS) as [Field, number][]) {
    const text = fields[field] ?? ''
    if (text.length <= maxLength) continue
    fields[field] = shorten(text, maxLength)
    const cut = quote(text.slice(fields[field].length).trim())
    warnings.push({ field, message: `The value was shortened to ${maxLength} characters or fewer, without ${cut}.` })
  }
}

function roomFor({ role = 'name' }: Value): string {
  if (role.startsWith('phone')) return 'two phones'
  if (ADDRESS_ROLES.includes(role)) return 'one address'
  return /^(email|website)$/.test(role) ? `one ${role}` : role === 'companyName' ? 'one company' : 'one name'
}

function choose(values: Value[], defaultCountry: string | undefined): Choice {
  const faults = new Map(values.map((value) => [value, faultOf(value)]))
  const choice = new Choice(values.filter((value) => value.role && !faults.get(value)))
  for (const [value, fault] of faults) if (fault) choice.drop(value, `it ${fault}`)
  for (const field of ['companyName', 'email', 'website'] as const) choice.fill(field, choice.best(field))
  choosePhones(choice)
  chooseName(choice)
  chooseAddress(choice, defaultCountry)
  for (const value of choice.values) {
    if (value.role === 'nickname' || choice.kept.has(value) || choice.dropped.has(value)) continue
    choice.drop(value, `a contact has ${roomFor(value)}, and the row has more.`)
  }
  for (const [{ original, text }, [field]] of choice.kept)
    if (original && field) choice.warnings.push({ field, message: `${quote(original)} was read as ${quote(text)}.` })
  shortenLongFields(choice)
  return choice
}

/** Turns rows of values into contacts, and records what became of each column. */
export class RowReader {
  /** In the file's order. */
  readonly #columns = new Map<string, ColumnUse>()
  readonly #defaultCountry: string | undefined
  #valueCount = 0
  #unknownCount = 0

  constructor(headers: string[], defaultCountry: string | undefined) {
    for (const header of headers) this.#column(header)
    this.#defaultCountry = defaultCountry
  }

  #column(header: string): ColumnUse {
    const column = this.#columns.get(header) ?? { filled: new Set(), lostValue: false }
    this.#columns.set(header, column)
    return column
  }

  #headers(test: (column: ColumnUse) => boolean): string[] {
    return [...this.#columns].flatMap(([header, column]) => (test(column) ? header.slice(0, 200).toWellFormed() : []))
  }

  get columnReport(): Pick<ImportReport, 'columns' | 'ignoredColumns'> {
    const listed = (test: (column: ColumnUse) => boolean): string[] => this.#headers(test).slice(0, MAX_LISTED_COLUMNS)
    const sources = FIELDS.map((field) => [field, listed(({ filled }) => filled.has(field))] as const)
    return {
      columns: Object.fromEntries(sources.filter(([, headers]) => headers.length > 0)),
      ignoredColumns: listed(({ lostValue }) => lostValue),
    }
  }

  /** Doubts about the file's columns as a whole, once every row is read. */
  columnWarnings(canBeMapped: boolean): string[] {
    const warnings: string[] = []
    if (canBeMapped && this.#unknownCount > this.#valueCount / 2) {
      warnings.push(
        `Most of the file's values (${this.#unknownCount} of ${this.#valueCount}) are in columns that match no field, ` +
          'and were not stored. See ignoredColumns, and say what those columns hold, as in ?columns=Client:fullName.',
      )
    }
    const unlisted = this.#headers(({ lostValue }) => lostValue).length - MAX_LISTED_COLUMNS
    if (unlisted > 0) warnings.push(`${unlisted} more columns were ignored than ignoredColumns lists.`)
    return warnings
  }

  /** Gives a `RowProblem` only if nothing is left to identify a contact by, or if the name cannot be decoded. */
  read(values: Value[]): { fields: Fields & PartialContact; warnings: Warning[] } | RowProblem {
    const { fields, kept, warnings } = choose(values, this.#defaultCountry)
    for (const value of values) {
      const column = this.#column(value.header)
      column.lostValue ||= !kept.has(value)
      for (const field of kept.get(value) ?? []) column.filled.add(field)
      // The id and the timestamps of this API's own exports are meant to be left out.
      if (value.isIgnored || (!value.role && ALL_FIELDS.some((field) => field === value.header))) continue
      this.#valueCount++
      if (!value.role) this.#unknownCount++
    }
    // A contact stored without its name would be skipped when the file is sent again in the right encoding.
    const unreadable = values.find(({ role, isUndecodable }) => isUndecodable && role && NAME_ROLES.includes(role))
    if (unreadable && !(fields.firstName && fields.lastName))
      return new RowProblem(`${quote(unreadable.header)} ${unreadable.fault}`)
    if (headword(fields)) return { fields, warnings }
    const causes = warnings.filter(({ field }) => /Name$|^email|^phone/.test(field ?? '')).slice(0, 3)
    return new RowProblem(
      ['It has no name, company, email or phone.', ...causes.map(({ message }) => message)].join(' '),
    )
  }
}
