import * as z from 'zod/mini'
import { COUNTRY_RULE, isCountryCode } from './countries.ts'
import { ALL_FIELDS, contact } from './schema.ts'

function term(description: string, ...checks: z.core.$ZodCheck<string>[]): z.ZodMiniOptional<z.ZodMiniString<string>> {
  return z.optional(z.string().check(z.maxLength(254), z.describe(description), ...checks))
}

const whole = term('The whole value.')

const terms = {
  lastName: term('The start of the last name.'),
  firstName: whole,
  email: whole,
  companyName: whole,
  city: whole,
  county: whole,
  state: whole,
  zip: whole,
  country: term(
    'An ISO 3166 alpha-2 code.',
    z.refine<string>((code) => code === '' || isCountryCode(code), COUNTRY_RULE),
  ),
  q: term('Words in any order, each a part of the name, company, email or a phone number.'),
}

export type ContactSearch = Partial<Record<keyof typeof terms, string>> & { limit: number; cursor?: string }

const letters = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '')

/**
 * The query schema: the search terms plus a route's own parameters. A parameter that looks like a filter but is not one
 * is rejected, because ignoring it would return every contact. Other unknown parameters, such as a cache buster, are
 * ignored.
 */
export function searchQuery<T extends z.core.$ZodShape>(own: T): z.ZodMiniObject<typeof terms & T, z.core.$loose> {
  const shape = { ...terms, ...own }
  const known = Object.keys(shape)
  const likeFilters = [...known, ...ALL_FIELDS, 'name', 'company', 'phone'].map(letters)
  return z.looseObject(shape).check(({ value, issues }) => {
    for (const [name, input] of Object.entries(value)) {
      if (known.includes(name) || !likeFilters.includes(letters(name))) continue
      const meant = known.find((other) => letters(other) === letters(name))
      const message = meant ? `Is spelt ${meant}` : `Is not a filter. Use one of ${Object.keys(terms).join(', ')}`
      issues.push({ code: 'custom', path: [name], input, message })
    }
  })
}

export const contactList = z.array(contact)
