import { hash } from 'node:crypto'
import type { Item, Key, Write } from '../../middleware/index.ts'
import { digitsOf, fold } from './fold.ts'
import type { PartialContact } from './inputs.ts'
import { type Contact, headword, toContact } from './schema.ts'

const FORMAT_VERSION = 1

export const LISTING = 'listing'

/** Separates the parts of a sort key. It sorts before every character of a folded name, so Li comes before Li Wei. */
export const SEPARATOR = '\u0001'

/**
 * A name as part of a key: folded, and cut to 100 characters. Folding can lengthen text, and two names of 100 four-byte
 * characters still fit in a sort key's 1024 bytes.
 */
export function keyPart(text: string): string {
  const folded = fold(text)
  return folded.length <= 100 ? folded : [...folded].slice(0, 100).join('')
}

export function contactKey(id: string): Key {
  return { pk: `contact#${id}`, sk: 'contact' }
}

/**
 * The key that reserves an email. The sort key ignores only case, and enforces uniqueness. The partition key also
 * ignores accents, so that a search finds all spellings.
 */
export function emailKey(email: string): Key {
  return { pk: `email#${keyPart(email)}`, sk: email.toLowerCase() }
}

/**
 * The key that reserves the name, company and phones of a contact without an email. It is hashed, because the parts
 * together could exceed the key size limit.
 */
function nameKey({ firstName, lastName, companyName, phone1, phone2 }: PartialContact): Key {
  const phones = new Set([phone1, phone2].flatMap((phone) => (phone ? digitsOf(phone) : [])))
  const parts = [fold(`${firstName ?? ''} ${lastName ?? ''}`), fold(companyName ?? ''), ...[...phones].sort()]
  return { pk: `name#${hash('sha256', parts.join(SEPARATOR), 'base64url')}`, sk: 'name' }
}

/** The key that makes a contact unique: its email or, if it has none, its name, company and phones. */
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

/**
 * The loaded contacts that got an email after they were created, and still hold their name reservation. This is kept
 * outside the contact so that it never appears in a response.
 */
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
 * All the writes for creating, changing or deleting a contact, in this order: the contact, on condition that the stored
 * one still equals `before`; its copy in the listing; the reservations that it releases; and the reservations that it
 * takes, on condition that they are free.
 */
export function contactWrites(
  before: Contact | undefined,
  after: Contact | undefined,
  failures: { lostRace?: () => Error; taken?: () => Error } = {},
): Write[] {
  // Compare `createdAt` too, because a contact that was deleted and recreated may have reached the same version again.
  const unchanged = before
    ? {
        condition: 'version = :version AND createdAt = :createdAt',
        values: { ':version': before.version, ':createdAt': before.createdAt },
      }
    : { condition: ABSENT }
  const guard = { ...unchanged, onFailure: failures.lostRace }
  const held = heldKeys(before, !!before && keepingName.has(before))
  // Keep the name reservation when an email is added, so that importing the original row again still finds this
  // contact.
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

/** The fields that `identityKey` uses, in words, for error messages. */
export function identityName({ email }: PartialContact): string {
  return email ? 'email' : 'name, company and phones'
}
