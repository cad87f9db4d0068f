// The common form of a row, which the CSV, JSON and vCard readers all produce.
import type { PartialContact } from '../inputs.ts'
import type { Field } from '../schema.ts'

/**
 * What a value is. `phone` goes to the next free phone field. `extension` and `poBox` join `address`, and `formatted`
 * stands in for it. `label` describes another column's value.
 */
export type Role = Field | NameRole | 'name' | 'phone' | 'extension' | 'poBox' | 'formatted' | 'label'

type NameRole = 'fullName' | 'prefix' | 'middleName' | 'suffix' | 'nickname'

export const NAME_ROLES: Role[] = ['firstName', 'lastName', 'fullName', 'prefix', 'middleName', 'suffix', 'nickname']

export const ADDRESS_ROLES: Role[] = [
  'address',
  'extension',
  'poBox',
  'formatted',
  'city',
  'county',
  'state',
  'zip',
  'country',
]

/** The rank of a column that the caller has mapped. A column without a label has rank 0. */
export const MAPPED_RANK = -1

export interface Meaning {
  /** A value without a role is not stored. */
  role?: Role
  /** Among values with the same role, the lowest rank wins. The parts of one address have the same rank. */
  rank: number
  /** The column's name can mean something else, so any other value of the same rank is preferred. */
  weak?: boolean
  /** Which line of a street address it is, from 1. */
  line?: number
  /** For a `fullName`, the field that it fills if it turns out to hold only one part of the name. */
  part?: 'firstName' | 'lastName'
  /** The column is known, and is meant not to be stored. */
  isIgnored?: boolean
  /** How earlier versions of the import read the value, where that differs. See former-identity.ts. */
  former?: Partial<Pick<Value, 'role' | 'rank' | 'part' | 'text'>>
}

/** The `former` of a value that earlier versions of the import did not read. */
export const NOT_READ_BEFORE = { role: undefined }

export interface Value extends Meaning {
  /** The column or property that it came from. */
  header: string
  /** Sanitized, and never empty. */
  text: string
  /**
   * The value may have been treated as a number, by a spreadsheet or in JSON, and so may have lost leading zeros or
   * digits.
   */
  mayBeNumber?: boolean
  /** The text in the file, if `text` is a correction of it. */
  original?: string
  /** Why it cannot be stored, as the end of a sentence that starts with "it". */
  fault?: string
  /** The fault is in its encoding, so sending the file in another way can cure it. */
  isUndecodable?: boolean
}

/** Why one row cannot be stored. Not an Error: a file may have thousands, and none needs a stack. */
export class RowProblem {
  readonly reason: string
  constructor(reason: string) {
    this.reason = reason
  }
}

export interface RawRow {
  /** The row's number as a spreadsheet shows it. For JSON and vCard, the contact's position in the file, from 1. */
  row: number
  values: Value[] | RowProblem
  /** The row's former identity, if the file states it. */
  former?: PartialContact
}

/** A row that is ready to be stored. */
export interface GoodRow {
  row: number
  input: PartialContact
  /** The fields by which earlier versions of the import identified the row, if they differ. */
  former?: PartialContact
}

/** The key under which `npm run import` sends a row's former identity along with its fields. */
export const FORMER_KEY = '$former'

export interface Source {
  /** The file's column names, if it has a header. */
  headers: string[]
  /** False for vCards, whose properties cannot be mapped. */
  hasColumns: boolean
  /** A doubt about the file as a whole. */
  warning?: string
  rows: AsyncIterable<RawRow> | Iterable<RawRow>
}

export const quote = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60).toWellFormed()}…` : text)
