import { timed, ValidationError, weave } from '../../middleware/index.ts'
import { fold } from './fold.ts'
import { contactKey, emailKey, fromItem, keyPart, LISTING, listingKey, SEPARATOR } from './items.ts'
import { loose } from './loose.ts'
import { matcher } from './matcher.ts'
import type { Contact } from './schema.ts'
import type { ContactSearch } from './search.ts'
import { store } from './table.ts'

export interface ContactPage {
  items: Contact[]
  cursor?: string
}

/**
 * The most JSON in one page. Lambda's response limit is 6 MB, and escaping the body inside Lambda's JSON can double its
 * size.
 */
const MAX_PAGE_BYTES = 2_900_000

/**
 * A search for a rare term reads the whole listing. After this time it returns what it has found, with a cursor to
 * continue from.
 */
const SEARCH_MS = 3000

const toCursor = (sk: string): string => Buffer.from(sk).toString('base64url')

function fromCursor(cursor: string | undefined, prefixes: string[]): string | undefined {
  if (!cursor) return undefined
  const sk = Buffer.from(cursor, 'base64url').toString()
  if (
    toCursor(sk) === cursor &&
    Buffer.byteLength(sk) <= 1024 &&
    sk.split(SEPARATOR).length === 3 &&
    prefixes.some((prefix) => sk.startsWith(prefix))
  )
    return sk
  throw new ValidationError([
    {
      in: 'query',
      field: 'cursor',
      code: 'invalid_cursor',
      detail: 'Use the cursor of a Link header, with the same search.',
    },
  ])
}

/** The contacts whose email equals this one, ignoring case and accents, in the listing's order. */
async function withEmail(email: string, after = ''): Promise<{ items: Contact[]; last?: string }> {
  const reservations = await store.query({ pk: emailKey(email).pk })
  const items = await Promise.all(reservations.items.map(({ id }) => store.get(contactKey(String(id)))))
  const bytes = (contact: Contact): Buffer => Buffer.from(listingKey(contact).sk)
  const found = items.flatMap((item) => (item ? fromItem(item) : []))
  const rest = found.filter((contact) => bytes(contact).compare(Buffer.from(after)) > 0)
  return { items: rest.sort((a, b) => bytes(a).compare(bytes(b))) }
}

/**
 * The start that the listing keys of a last name share, however it is punctuated: its first letter. Names in Arabic
 * script share none, because their first letter has several spellings.
 */
function widePrefix(lastName: string): string {
  const [letter = ''] = loose(lastName)
  return /\p{sc=Arabic}|\p{sc=Hiragana}/u.test(letter) ? '' : letter
}

class ContactDirectory {
  /** One page of matching contacts, sorted by last name and then first name. */
  async search(search: ContactSearch): Promise<ContactPage> {
    const { limit, email } = search
    const [exact, wide] = [keyPart(search.lastName ?? ''), widePrefix(search.lastName ?? '')]
    const matches = matcher(search)
    const stopAt = performance.now() + SEARCH_MS
    const items: Contact[] = []
    let after = fromCursor(search.cursor, [exact, wide])
    let prefix = after === undefined || after.startsWith(exact) ? exact : wide
    let bytes = 0

    // First read one item more than the page needs, which shows whether there is a next page. If the filters leave too
    // few, continue without a limit, which reads 1 MB at a time.
    for (let atMost: number | undefined = limit + 1; ; atMost = undefined) {
      const read = email && fold(email) ? await withEmail(email, after) : await listed(prefix, after, atMost)
      // No key starts with the name as it was typed, so look for other spellings, such as O'Brien for obrien.
      if (!email && after === undefined && read.items.length === 0 && prefix !== wide) {
        prefix = wide
        continue
      }
      for (const contact of read.items.filter(matches)) {
        bytes += Buffer.byteLength(JSON.stringify(contact))
        const previous = items.at(-1)
        if (previous && (items.length === limit || bytes > MAX_PAGE_BYTES))
          return { items, cursor: toCursor(listingKey(previous).sk) }
        items.push(contact)
      }
      after = read.last
      if (after === undefined) return { items }
      if (performance.now() > stopAt) return { items, cursor: toCursor(after) }
    }
  }
}

async function listed(
  prefix: string,
  after: string | undefined,
  limit: number | undefined,
): Promise<{ items: Contact[]; last?: string }> {
  const { items, last } = await store.query({ pk: LISTING, prefix, after, limit })
  return { items: items.map(fromItem), last }
}

export const directory: ContactDirectory = weave(new ContactDirectory(), '*', timed('db'))
