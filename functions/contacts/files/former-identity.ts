// Earlier versions of the import read fewer columns, dropped middle names, chose phones in another order and assumed
// Windows-1252. The contacts that they stored are identified by those values, so a row is also looked up under them.
// Otherwise a file that was imported before would create its contacts a second time.
import { MAX_LENGTHS } from '../inputs.ts'
import { identityKey } from '../items.ts'
import { Choice, choosePhones, type Fields } from './choice.ts'
import { chooseNameParts } from './choose-name.ts'
import { NAME_ROLES, type Value } from './rows.ts'
import { faultOf } from './screening.ts'

const FORMER_SUFFIX = /^(jr|sr|ii|iii|iv|ph\.?d|m\.?d|mba|esq)\.?$/i

/** Only the order of the words identifies a contact, not where they were split. Only a comma changed the order. */
function inFormerOrder(name: string): string {
  const [head, tail, ...more] = name.split(',').map((part) => part.trim())
  return head && tail && more.length === 0 && !FORMER_SUFFIX.test(tail) ? `${tail} ${head}` : name
}

/** The identifying fields that earlier versions made of a row, if they differ from those of `current`. */
export function formerIdentity(values: Value[], current: Fields): Fields | undefined {
  const mayDiffer = ({ role, former }: Value): boolean =>
    current.email ? role === 'email' && !!former : !!former || (!!role && NAME_ROLES.includes(role))
  if (!values.some(mayDiffer)) return undefined

  const read = values.map((value) => ({ ...value, ...value.former }))
  const choice = new Choice(read.filter((value) => value.role && (value.role !== 'email' || !faultOf(value))))
  choice.fill('email', choice.best('email'))
  if (!choice.fields.email) {
    choice.fill('companyName', choice.best('companyName'))
    choosePhones(choice)
    chooseNameParts(choice, (whole) => choice.fill('firstName', whole, inFormerOrder(whole.text)))
  }
  // Earlier versions rejected a row that had none of these fields, or a value that was too long.
  const texts = Object.values(choice.fields)
  const wasRejected = texts.length === 0 || texts.some((text) => text.length > MAX_LENGTHS.email)
  const [before, now] = [identityKey(choice.fields), identityKey(current)]
  return wasRejected || (before.pk === now.pk && before.sk === now.sk) ? undefined : choice.fields
}
