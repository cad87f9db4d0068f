import { fold } from '../fold.ts'
import { stateFits } from '../inputs.ts'
import type { Choice } from './choice.ts'
import { countryCodes } from './country-names.ts'
import { ADDRESS_ROLES, MAPPED_RANK, quote, type Value } from './rows.ts'
import { lostLeadingZeros } from './spreadsheet.ts'
import { usStateCode } from './us-states.ts'

/** Selects the parts of a single address, so that a home street is never combined with a business city. */
function oneAddress(values: Value[]): Value[] {
  const parts = values.filter(({ role }) => role && ADDRESS_ROLES.includes(role))
  const recognised = parts.filter(({ rank }) => rank !== MAPPED_RANK)
  const main = recognised.find(({ role }) => role === 'address' || role === 'city' || role === 'formatted')
  const chosen = (main ?? recognised.find(({ rank }) => rank > 0))?.rank ?? 0
  // A part without a label is added to the chosen address only if the row has no other labelled address.
  const isAlone = recognised.every(({ rank }) => rank === chosen || rank === 0)
  return parts.filter(({ rank }) => rank === chosen || rank === MAPPED_RANK || (rank === 0 && isAlone))
}

function streetLines(choice: Choice, parts: Value[]): Value[] {
  const streets = parts.filter(({ role }) => role === 'address').sort((a, b) => (a.line ?? 1) - (b.line ?? 1))
  const lines = [...Map.groupBy(streets, ({ line }) => line).values()].map((rivals) => choice.best('address', rivals))
  return [...lines, choice.best('extension', parts), choice.best('poBox', parts)].filter((line) => line !== undefined)
}

/** Fills the fields of the address. */
export function chooseAddress(choice: Choice, defaultCountry: string | undefined): void {
  const { fields } = choice
  const parts = oneAddress(choice.values)
  const [formatted, city, county, state, zip, country] = (
    ['formatted', 'city', 'county', 'state', 'zip', 'country'] as const
  ).map((role) => choice.best(role, parts))

  const lines = streetLines(choice, parts)
  if (formatted) {
    // A formatted address repeats the other parts, unless it starts with a street that they lack.
    const repeats =
      lines.length > 0 || [city, state, zip, country].some((by) => by && formatted.text.startsWith(by.text))
    const known = fold(parts.flatMap((part) => (part === formatted ? [] : part.text)).join(' '))
    const words = fold(formatted.text.replace(/\n[^\n]*$/, (last) => (countryCodes(last.trim())[0] ? '' : last)))
    if (!repeats) lines.push(formatted)
    else if (words.split(/[ ,]+/).every((word) => known.includes(word))) choice.keep(formatted)
  }
  const address = lines.map(({ text }) => text).join('\n')
  for (const line of lines) choice.fill('address', line, address)
  choice.fill('city', city)
  choice.fill('county', county)
  if (defaultCountry) fields.country = defaultCountry
  choice.fill('country', country, country && countryCodes(country.text)[0])
  if (state) {
    const text = (fields.country ?? 'US') === 'US' ? usStateCode(state.text) : state.text
    if (stateFits({ ...fields, state: text })) choice.fill('state', state, text)
    else choice.drop(state, 'it is not a US state. Add a country column, or set a default with ?country=.')
  }
  choice.fill('zip', zip)
  if (zip?.mayBeNumber && lostLeadingZeros(fields)) {
    fields.zip = zip.text.padStart(5, '0')
    const message = `${quote(zip.text)} was stored as ${quote(fields.zip)}: a spreadsheet has dropped its leading zeros.`
    choice.warnings.push({ field: 'zip', message })
  }
}
