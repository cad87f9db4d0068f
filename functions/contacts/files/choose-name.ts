import { fold } from '../fold.ts'
import type { Choice } from './choice.ts'
import type { Value } from './rows.ts'
import { isCompanyName, splitName } from './whole-names.ts'

const wordsOf = (text: string): string[] => fold(text).match(/[\p{L}\p{M}\p{N}]+/gu) ?? []

/** Fills the first and last name from their own columns, or from a whole name with the help of `fillWhole`. */
export function chooseNameParts(choice: Choice, fillWhole: (whole: Value) => void): void {
  for (const part of ['firstName', 'lastName'] as const) choice.fill(part, choice.best(part))
  const { firstName = '', lastName = '' } = choice.fields
  const wholes = choice.values.filter(({ role }) => role === 'fullName')
  const whole = wholes.find(({ part }) => part) ?? wholes[0]
  if (!whole) return
  const { text, part } = whole

  if (!firstName && !lastName) {
    // Address book programs use the company, email or phone number as the display name if there is no real name.
    if (choice.values.some((other) => other.text === text && /^(companyName|email|phone)/.test(other.role ?? '')))
      choice.keep(whole)
    else if (part) choice.fill(part, whole)
    else fillWhole(whole)
  } else if (part && !choice.fields[part]) {
    const [before, after] = [`${firstName} `, ` ${lastName}`]
    const rest = text.startsWith(before) ? text.slice(before.length) : text
    choice.fill(part, whole, (rest.endsWith(after) ? rest.slice(0, -after.length) : rest).trim())
  }
}

/** A contact has two names, so a prefix and middle names join the first name, and a suffix joins the last name. */
function addOtherParts(choice: Choice): void {
  const { fields } = choice
  const given = { ...fields }
  for (const role of ['middleName', 'prefix', 'suffix'] as const) {
    const value = choice.best(role)
    if (!value) continue
    const field = role === 'suffix' && fields.lastName ? 'lastName' : 'firstName'
    const words = wordsOf(`${given.firstName ?? ''} ${given.lastName ?? ''}`)
    // A name that was split from a whole name has these parts already. But `García García` is two surnames.
    const isRepeat =
      wordsOf(value.text).every((word) => words.includes(word)) && fold(value.text) !== fold(given.lastName ?? '')
    if (isRepeat) choice.keep(value)
    else {
      const parts = role === 'prefix' ? [value.text, fields[field]] : [fields[field], value.text]
      choice.fill(field, value, parts.filter(Boolean).join(' '))
    }
  }
}

/** Takes from a whole name the words that its parts lack, as with `Mary Ann Quill` beside `Mary` and `Quill`. */
function completeFrom(choice: Choice, whole: Value): void {
  const { firstName = '', lastName = '', companyName = '' } = choice.fields
  const stored = fold(`${firstName} ${lastName} ${companyName}`)
  const known = wordsOf(stored)
  const isKnown = (word: string): boolean =>
    known.includes(word) ||
    // An initial, or an East Asian name without its space.
    known.some((other) => word.length === 1 && other.startsWith(word)) ||
    [firstName + lastName, lastName + firstName].some((name) => fold(name) === word)
  const { text } = whole
  if (wordsOf(text).every(isKnown)) {
    choice.keep(whole)
    return
  }
  // A display name such as `Ida Marsh (work)` has words that are not part of the name.
  if (/[(<@]/.test(text)) return
  const padded = ` ${text} `
  const lastAt = lastName ? padded.lastIndexOf(` ${lastName} `) : firstName.length + 1
  const [first, last] = [padded.slice(0, lastAt).trim(), padded.slice(lastAt).trim()]
  if (lastAt <= 0 || (firstName && !` ${first} `.includes(` ${firstName} `))) return
  if (first !== firstName) choice.fill('firstName', whole, first)
  if (last !== lastName) choice.fill('lastName', whole, last)
}

/** Fills the first and last name. Call it after the company is chosen, because a whole name may be a company's. */
export function chooseName(choice: Choice): void {
  const { fields } = choice
  chooseNameParts(choice, (whole) => {
    if (isCompanyName(whole.text)) return choice.fill(fields.companyName ? 'lastName' : 'companyName', whole)
    const [first, last] = splitName(whole.text)
    choice.fill('firstName', whole, first)
    choice.fill('lastName', whole, last)
  })
  addOtherParts(choice)
  for (const value of choice.values)
    if (value.role === 'fullName' && !choice.kept.has(value)) completeFrom(choice, value)
  if (!fields.firstName && !fields.lastName) choice.fill('firstName', choice.best('nickname'))
}
