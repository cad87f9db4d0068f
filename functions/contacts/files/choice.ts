import { digitsOf, fold } from '../fold.ts'
import type { Field } from '../schema.ts'
import { countryCodes } from './country-names.ts'
import type { Warning } from './report.ts'
import { quote, type Role, type Value } from './rows.ts'
import { usStateCode } from './us-states.ts'

export type Fields = Partial<Record<Field, string>>

/** A value in a form that is equal for two spellings of one thing, such as `Texas` and `TX`. */
export function comparable({ role, text }: Value): string {
  if (role === 'country') return countryCodes(text).join() || text
  if (role === 'state') return fold(usStateCode(text))
  return role?.startsWith('phone') ? digitsOf(text) : fold(text)
}

/** The field that a value of each role goes to, where the two have different names. */
const FIELD_OF: Partial<Record<Role, Field>> = {
  phone: 'phone2',
  extension: 'address',
  poBox: 'address',
  formatted: 'address',
  fullName: 'firstName',
  prefix: 'firstName',
  middleName: 'firstName',
  nickname: 'firstName',
  suffix: 'lastName',
}

/** Builds a contact's fields from one row's values, and records which field each value went into. */
export class Choice {
  readonly fields: Fields = {}
  /** The values to choose from, the preferred first. */
  readonly values: Value[]
  /** The values that are not lost, each with the fields that it filled: none if it only repeats another value. */
  readonly kept = new Map<Value, Field[]>()
  /** The values that were dropped with a warning. */
  readonly dropped = new Set<Value>()
  readonly warnings: Warning[] = []

  constructor(values: Value[]) {
    this.values = values.toSorted((a, b) => a.rank - b.rank || Number(!!a.weak) - Number(!!b.weak))
  }

  /** The preferred value of a role. Other values that say the same count as kept. */
  best(role: Role, among: Value[] = this.values): Value | undefined {
    const [first, ...others] = among.filter((value) => value.role === role)
    for (const other of others) if (first && comparable(other) === comparable(first)) this.keep(other)
    return first
  }

  /** Marks a value as accounted for although it fills no field, for example because it repeats another value. */
  keep(value: Value): void {
    if (!this.kept.has(value)) this.kept.set(value, [])
  }

  /** Fills a field from a value: with the value's own text, or with a text that was made from it. */
  fill(field: Field, value: Value | undefined, text: string | undefined = value?.text): void {
    if (!value || !text) return
    this.fields[field] = text
    this.kept.set(value, [...(this.kept.get(value) ?? []), field])
  }

  /** Warns that a value is not stored. `because` ends with a full stop. */
  drop(value: Value, because: string): void {
    const { role, text, header } = value
    this.dropped.add(value)
    const field = role && (FIELD_OF[role] ?? role)
    this.warnings.push({ field, message: `${quote(text)} in ${quote(header)} was dropped: ${because}` })
  }
}

/** Fills the two phones: from the columns that name them, and then from the other numbers in order of preference. */
export function choosePhones(choice: Choice): void {
  const slots = (['phone1', 'phone2'] as const).map((field) => ({ field, value: choice.best(field) }))
  for (const phone of choice.values.filter(({ role }) => role === 'phone')) {
    const slot = slots.find(({ value }) => !value || comparable(value) === comparable(phone))
    if (slot) {
      slot.value ??= phone
      choice.keep(phone)
    }
  }
  for (const { field, value } of slots) choice.fill(field, value)
}
