import { digitsOf, fold } from './fold.ts'
import { loose, looseWords } from './loose.ts'
import type { Contact } from './schema.ts'
import type { ContactSearch } from './search.ts'

const NAME_FIELDS = ['firstName', 'companyName', 'city', 'county', 'state'] as const
const WHOLE_FIELDS = [...NAME_FIELDS, 'email', 'zip', 'country'] as const

/** One search term: a phone number, which may contain spaces, or a word. */
const TERM = /(?<number>[+(]*\d[\d ()./-]*)(?![^ ,])|[^ ,]+/g
const QUOTES = /["“”„«»]/g
const EAST_ASIAN = /[\p{sc=Han}\p{sc=Hangul}\p{sc=Hiragana}]/u

/** A number with at least this many digits is treated as complete, apart from its country code or leading zero. */
const SUBSCRIBER_DIGITS = 7

const significant = (digits: string): string =>
  digits.length > SUBSCRIBER_DIGITS ? digits.replace(/^0{1,2}/, '') : digits

/** A number's digits, with and without the zero in `+49 (0) 40`, which is dialled only inside the country. */
const digitForms = (phone: string): string[] =>
  (phone.includes('(0)') ? [phone, phone.replace('(0)', '')] : [phone]).map(digitsOf)

function phoneMatches(phone: string | null, typed: string): boolean {
  return (phone ? digitForms(phone) : []).some(
    (stored) => stored.includes(typed) || (stored.length >= SUBSCRIBER_DIGITS && typed.endsWith(significant(stored))),
  )
}

/**
 * Whether a word, in its loose form, is in a contact's name or company. A match may run across punctuation and spaces
 * only if it starts where a word does: `jeanluc` finds Jean-Luc, but `ryan` does not find Mary Ann.
 */
function nameHas({ firstName, lastName, companyName }: Contact): (typed: string) => boolean {
  const names = [firstName, lastName, companyName ?? ''].map(looseWords)
  const whole = names.slice(0, 2).flat().join('')
  return (typed) =>
    names.some((words) =>
      words.some((word, at) => word.includes(typed) || words.slice(at).join('').startsWith(typed)),
    ) ||
    // East Asian names are typed without a space, in either order.
    (EAST_ASIAN.test(typed) && typed.length <= whole.length && (whole + whole).includes(typed))
}

function freeText(q: string): (contact: Contact) => boolean {
  const terms = [...q.matchAll(TERM)].map(({ 0: text, groups }) => ({
    words: text.split(' ').map((word) => ({ word, typed: loose(word), parts: looseWords(word) })),
    numbers: groups?.number ? digitForms(text).map(significant) : [],
  }))
  // A search for nothing but commas must not find everybody.
  if (terms.length === 0) terms.push({ words: [{ word: q, typed: '', parts: [] }], numbers: [] })
  return (contact) => {
    const { firstName, lastName, companyName, email, phone1, phone2 } = contact
    const text = fold(`${firstName} ${lastName} ${companyName ?? ''} ${email}`)
    let inName: ((typed: string) => boolean) | undefined
    const has = ({ word, typed, parts }: { word: string; typed: string; parts: string[] }): boolean => {
      if (text.includes(word) || !typed) return text.includes(word)
      inName ??= nameHas(contact)
      // `garcia-lopez` also finds a García whose last name is López.
      return inName(typed) || (parts.length > 1 && parts.every((part) => part.length > 1 && inName?.(part)))
    }
    return terms.every(
      ({ words, numbers }) =>
        words.every(has) || numbers.some((digits) => phoneMatches(phone1, digits) || phoneMatches(phone2, digits)),
    )
  }
}

/** Compares a stored value with a search term: as they are folded, and for names also in their loose forms. */
function comparer(
  term: string,
  isName: boolean,
  fits: (stored: string, term: string) => boolean,
): (stored: string) => boolean {
  const [folded, typed] = [fold(term), isName ? loose(term) : '']
  return (stored: string): boolean => !folded || fits(fold(stored), folded) || (!!typed && fits(loose(stored), typed))
}

/** Returns a predicate that tests whether a contact matches every term of a search. */
export function matcher(search: ContactSearch): (contact: Contact) => boolean {
  const tests = WHOLE_FIELDS.filter((field) => search[field]).map((field) => {
    const isName = NAME_FIELDS.some((name) => name === field)
    const equals = comparer(search[field] ?? '', isName, (stored, term) => stored === term)
    return (contact: Contact) => equals(contact[field] ?? '')
  })
  const starts = comparer(search.lastName ?? '', true, (stored, term) => stored.startsWith(term))
  tests.push(({ lastName }) => starts(lastName))

  const q = fold(search.q ?? '')
  // People put a name in quotes, but a company's name may have quotes of its own.
  const readings = [...new Set([q, q.replace(QUOTES, ' ').trim()])].filter(Boolean).map(freeText)
  if (q) tests.push((contact) => readings.some((fits) => fits(contact)))
  return (contact) => tests.every((fits) => fits(contact))
}
