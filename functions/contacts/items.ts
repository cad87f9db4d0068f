import { hash } from 'node:crypto'
import type { Item, Key, Write } from '../../middleware/index.ts'
import { digitsOf, fold } from './fold.ts'
import type { PartialContact } from './inputs.ts'
import { type Contact, headword, toContact } from './schema.ts'

const FORMAT_VERSION = 1

export const LISTING = 'listing'

/** Sorts below every character of a folded name, which puts Li ahead of Li Wei. */
export const SEPARATOR = '\u0001'

/** Folding can lengthen text, and a sort key takes 1024 bytes: two names of 100 characters, at 4 bytes each, fit. */
export function keyPart(text: string): string {
  const folded = fold(text)
  return folded.length <= 100 ? folded : [...folded].slice(0, 100).join('')
}

export function contactKey(id: string): Key {
  return { pk: `contact#${id}`, sk: 'contact' }
}

/** Unique by the sort key, which ignores only case. The partition ignores accents too, for the sake of search. */
export function emailKey(email: string): Key {
  return { pk: `email#${keyPart(email)}`, sk: email.toLowerCase() }
}

/** For a contact without an email. Hashed, as the parts together can be longer than a key may be. */
function nameKey({ firstName, lastName, companyName, phone1, phone2 }: PartialContact): Key {
  const phones = new Set([phone1, phone2].flatMap((phone) => (phone ? digitsOf(phone) : [])))
  const parts = [fold(`${firstName ?? ''} ${lastName ?? ''}`), fold(companyName ?? ''), ...[...phones].sort()]
  return { pk: `name#${hash('sha256', parts.join(SEPARATOR), 'base64url')}`, sk: 'name' }
}

/** What no two contacts share: the email, or without one the name, company and phones. */
export function identityKey(contact: PartialContact): Key {
  return contact.email ? emailKey(contact.email) : nameKey(contact)
}

/**
 * Whether an identity item may stand for a row that an earlier version of the import read differently. A `name#` item
 * written since is marked `exact`, so that `Hugo Brandt` is not taken for `Hugo Peter Brandt` without his middle name.
 */
export const mayHoldFormerIdentity = (item: Item): boolean => !item.exact

export function listingKey(contact: Contact): Key {
  const { lastName, firstName, id } = contact
  return { pk: LISTING, sk: [keyPart(headword(contact)), keyPart(lastName && firstName), id].join(SEPARATOR) }
}

/** Contacts, as read, that were given an email later and still hold the key of their name. No response shows that. */
const keepingName = new WeakSet<Contact>()

export function fromItem(item: Item): Contact {
  if (item.v !== FORMAT_VERSION)
    throw new Error(`A contact is stored in format ${item.v}, which this release cannot read.`)
  const contact = toContact(item)
  if (item.keepsName) keepingName.add(contact)
  return contact
}

function toItem(key: Key, contact: Contact): Item {
  return { ...key, v: FORMAT_VERSION, ...Object.fromEntries(Object.entries(contact).filter(([, value]) => value)) }
}

function heldKeys(contact: Contact | undefined, keepsName: boolean): Key[] {
  return contact ? [identityKey(contact), ...(keepsName ? [nameKey(contact)] : [])] : []
}

const missingFrom = (keys: Key[], others: Key[]): Key[] =>
  keys.filter(({ pk, sk }) => !others.some((other) => other.pk === pk && other.sk === sk))

const ABSENT = 'attribute_not_exists(pk)'

/**
 * All that a creation, a change or a deletion writes. First the contact, provided that the stored one is still
 * `before`; then its copy in the listing; then the keys that it frees, and those that it takes unless another has them.
 */
export function contactWrites(
  before: Contact | undefined,
  after: Contact | undefined,
  failures: { lostRace?: () => Error; taken?: () => Error } = {},
): Write[] {
  // A contact that was deleted and made again may have come back to the same version.
  const unchanged = before
    ? {
        condition: 'version = :version AND createdAt = :createdAt',
        values: { ':version': before.version, ':createdAt': before.createdAt },
      }
    : { condition: ABSENT }
  const guard = { ...unchanged, onFailure: failures.lostRace }
  const held = heldKeys(before, !!before && keepingName.has(before))
  // So that the row which it came from is still known after someone has added an email.
  const keepsName = !!after?.email && held.some(({ pk }) => pk.startsWith('name#') && pk === nameKey(after).pk)
  const holds = heldKeys(after, keepsName)

  const writes: Write[] = []
  if (after) {
    const put = { ...toItem(contactKey(after.id), after), ...(keepsName && { keepsName }) }
    writes.push({ put, ...guard }, { put: toItem(listingKey(after), after) })
  } else if (before) writes.push({ delete: contactKey(before.id), ...guard })
  if (before && (!after || listingKey(before).sk !== listingKey(after).sk)) writes.push({ delete: listingKey(before) })
  for (const key of missingFrom(held, holds)) writes.push({ delete: key })
  for (const key of missingFrom(holds, held)) {
    const put = { ...key, v: FORMAT_VERSION, id: after?.id, ...(key.pk.startsWith('name#') && { exact: true }) }
    writes.push({ put, condition: ABSENT, onFailure: failures.taken })
  }
  return writes
}

/** What `identityKey` goes by, in words. */
export function identityName({ email }: PartialContact): string {
  return email ? 'email' : 'name, company and phones'
}
