import { en } from 'zod/locales'
import * as z from 'zod/mini'

// zod/mini has no messages of its own. It is used for its size: the full zod would triple each bundle.
z.config(en())

// Fields share schema objects where possible, because creating each schema adds to the cold start.
const text = z.string()
const nullableText = z.nullable(text)

export const contact = z.object({
  id: text,
  firstName: text,
  lastName: text,
  companyName: nullableText,
  address: nullableText,
  city: nullableText,
  county: nullableText,
  state: nullableText,
  zip: nullableText,
  country: nullableText,
  phone1: nullableText,
  phone2: nullableText,
  email: text,
  website: nullableText,
  version: z.int(),
  createdAt: text,
  updatedAt: text,
})

export const contactPath = z.object({
  id: z.string().check(z.regex(/^[A-Za-z0-9_-]{1,64}$/, 'Must be 1 to 64 letters, digits, _ or -')),
})

/** Set by the API, never by the client. */
const STAMPS = ['id', 'version', 'createdAt', 'updatedAt'] as const

export type Contact = z.infer<typeof contact>
export type Field = Exclude<keyof Contact, (typeof STAMPS)[number]>

/** All fields, in the order of the response. The order matters, because the ETag is a hash of the JSON. */
export const ALL_FIELDS = Object.keys(contact.shape) as (keyof Contact)[]
export const FIELDS = ALL_FIELDS.filter((field) => !STAMPS.some((stamp) => stamp === field)) as Field[]

/**
 * A new contact needs these fields, unless it is imported. In responses they are always strings, so a missing one is
 * `""`.
 */
export const REQUIRED_FIELDS = ['firstName', 'lastName', 'email'] as const

/** Every contact has at least one of these fields, and is sorted by the first that it has. */
export const NAMING_FIELDS = ['lastName', 'firstName', 'companyName', 'email', 'phone1', 'phone2'] as const

/** The value that a contact is sorted by: the first of `NAMING_FIELDS` that it has, or `""` if it has none. */
export function headword(fields: Partial<Record<Field, string | null>>): string {
  return NAMING_FIELDS.map((field) => fields[field]).find(Boolean) ?? ''
}

/**
 * A contact with every field, in the response's order. An unset or empty field is `null`, or `""` if it is a required
 * field.
 */
export function toContact(fields: Record<string, unknown>): Contact {
  const whole: Record<string, unknown> = {}
  for (const field of ALL_FIELDS) whole[field] = fields[field] || null
  for (const field of REQUIRED_FIELDS) whole[field] ??= ''
  return whole as Contact
}
