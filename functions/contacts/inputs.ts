import * as z from 'zod/mini'
import { COUNTRY_RULE, isCountryCode } from './countries.ts'

// Wider than zod's own email format, which refuses addresses that are not ASCII.
export const EMAIL = /^[^\s@.,;:<>()"\\]+(\.[^\s@.,;:<>()"\\]+)*@([^\s@.,;:<>()"\\/]+\.)+[^\s@.,;:<>()"\\/]{2,}$/
export const WEBSITE = /^(https?:\/\/)?([\w\u00a1-\uffff-]+\.)+[\w\u00a1-\uffff-]+(:\d{1,5})?([/?#]\S*)?$/i
export const VISIBLE = /[^\s\u200b-\u200f\u2060]/
const NAME_RULE = 'Must not be blank'
const EMAIL_RULE = 'Must be an email address'

export const MAX_LENGTHS = {
  firstName: 64,
  lastName: 64,
  companyName: 200,
  email: 254,
  website: 1024,
  phone1: 64,
  phone2: 64,
  address: 300,
  city: 100,
  county: 100,
  state: 100,
  zip: 32,
}

// `check` returns a copy, so all string fields can be derived from this one schema.
const text = z.string()

function optional(
  ...checks: z.core.$ZodCheck<string>[]
): z.ZodMiniOptional<z.ZodMiniNullable<z.ZodMiniString<string>>> {
  return z.nullish(text.check(...checks))
}

function emptyOr(isValid: (value: string) => boolean, error: string): z.core.$ZodCheck<string> {
  return z.refine<string>((value) => value === '' || isValid(value), error)
}

const place = optional(z.maxLength(MAX_LENGTHS.city))
const phone = optional(z.maxLength(MAX_LENGTHS.phone1))
const ignored = optional()

const optionalFields = {
  companyName: optional(z.maxLength(MAX_LENGTHS.companyName)),
  address: optional(z.maxLength(MAX_LENGTHS.address)),
  city: place,
  county: place,
  state: place,
  zip: optional(z.maxLength(MAX_LENGTHS.zip)),
  country: optional(emptyOr(isCountryCode, COUNTRY_RULE)),
  phone1: phone,
  phone2: phone,
  website: optional(
    z.maxLength(MAX_LENGTHS.website),
    emptyOr((value) => WEBSITE.test(value), 'Must be an http(s) address or a host name'),
  ),
}

/** Read-only fields, accepted so that a client can send back a body that it got from GET. Only `version` is used. */
const echoedFields = {
  id: ignored,
  version: z.nullish(z.int().check(z.minimum(1))),
  createdAt: ignored,
  updatedAt: ignored,
}

export const STATE_RULE = 'Must be at most 2 letters when country is absent or US'

export function stateFits({ state, country }: { state?: unknown; country?: unknown }): boolean {
  const isUs = !country || String(country).toUpperCase() === 'US'
  return !isUs || typeof state !== 'string' || /^[A-Za-z]{0,2}$/.test(state)
}

// `when` makes zod run this rule even if other fields have failed, so that one response lists all the errors.
const stateRule = {
  path: ['state'],
  error: STATE_RULE,
  when: ({ value }: { value: unknown }) => Object(value) === value,
}

const example = {
  firstName: 'Zoë',
  lastName: "O'Brien",
  email: 'zoe@example.com',
  city: 'Newark',
  state: 'NJ',
  zip: '07102',
}

/**
 * A contact's fields, with the name and email optional. Whether they may really be blank depends on the stored contact,
 * and is checked in `replaced`.
 */
function partialFields() {
  const name = optional(
    z.maxLength(MAX_LENGTHS.firstName),
    emptyOr((value) => VISIBLE.test(value), NAME_RULE),
  )
  const email = optional(
    z.maxLength(MAX_LENGTHS.email),
    emptyOr((value) => EMAIL.test(value), EMAIL_RULE),
  )
  return z.strictObject({ firstName: name, lastName: name, email, ...optionalFields, ...echoedFields })
}

// These schemas are marked pure, so that each bundle keeps only the one that it uses.
export const contactInput = /* @__PURE__ */ (() => {
  const name = text.check(z.maxLength(MAX_LENGTHS.firstName), z.regex(VISIBLE, NAME_RULE))
  const email = text.check(z.maxLength(MAX_LENGTHS.email), z.regex(EMAIL, EMAIL_RULE))
  return z
    .strictObject({ firstName: name, lastName: name, email, ...optionalFields, ...echoedFields })
    .check(z.refine(stateFits, stateRule), z.meta({ examples: [example] }))
})()

/** The body of a PUT. */
export const partialContact = /* @__PURE__ */ (() =>
  partialFields().check(z.refine(stateFits, stateRule), z.meta({ examples: [example] })))()

export const contactPatch = /* @__PURE__ */ (() =>
  partialFields().check(
    // If the patch has no country, the rule is checked later, against the stored contact's country.
    z.refine((patch) => !patch.country || stateFits(patch), stateRule),
    z.meta({ examples: [{ city: 'Trenton' }] }),
  ))()

export type ContactInput = z.infer<typeof contactInput>
export type PartialContact = z.infer<typeof partialContact>
