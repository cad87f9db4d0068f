import type { Item, Key } from '../store.ts'

/** An existing table's names for the attributes that your code and the middlewares call `pk`, `sk` and `expiresAt`. */
export interface TableAttributes {
  /** The partition key, a string. */
  pk?: string
  /** The sort key, a string, or `false` if the table has none. */
  sk?: string | false
  /** The TTL attribute. */
  expiresAt?: string
}

type Fields = Record<string, unknown>
type Expressions = Record<string, string | undefined>

/** Translates between the store's names and the table's. */
export interface Layout {
  toTable(item: Key): object
  fromTable(item: Fields): Item
  /** Translates a request's expressions, and returns them with their `ExpressionAttributeNames`. */
  express(expressions: Expressions, names?: Record<string, string>): object
}

export const STANDARD_LAYOUT: Layout = {
  toTable: (item) => item,
  fromTable: (item) => item as Item,
  express: (expressions, names) => ({ ...expressions, ExpressionAttributeNames: names }),
}

/** The other attributes of the library's items. */
const FIELDS = ['v', 'version', 'calls', 'entry', 'attempt', 'done', 'fingerprint', 'response']

/** Joins `pk` and `sk` in a table that has one key. */
const SEPARATOR = '\x1f'

/** Matches a name or a placeholder in an expression, and the dot before it if it is a nested attribute. */
const NAME = /(\.\s*)?([#:]?\w+)/g

/**
 * Makes the `layout` option for a table with other attribute names. It is a separate function so that only the handlers
 * that use it have it in their bundles.
 * @example dynamoStore({ layout: tableLayout({ pk: 'PK', sk: 'SK', expiresAt: 'ttl' }) })
 */
export function tableLayout(attributes: TableAttributes): Layout {
  const { pk = 'pk', sk = 'sk', expiresAt = 'expiresAt', ...unknown } = attributes
  const given = sk === false ? [pk, expiresAt] : [pk, sk, expiresAt]
  const usable = (name: string, at: number): boolean =>
    typeof name === 'string' && name !== '' && given.indexOf(name) === at && !FIELDS.includes(name)
  if (Object.keys(unknown).length > 0 || !given.every(usable)) {
    throw new TypeError(`tableLayout takes different names for pk, sk and expiresAt, and none of ${FIELDS.join(', ')}.`)
  }
  // An existing item may have an unrelated attribute called `expiresAt`, `pk` or `sk`. The store exposes it with the
  // prefix `table:`, so that it is not lost.
  const pairs = [
    ...['pk', 'sk', 'expiresAt'].map((name) => [`table:${name}`, name]),
    ...Object.entries({ pk, ...(sk && { sk }), expiresAt }),
  ] as [ours: string, theirs: string][]
  const theirs = new Map(pairs)
  const ours = new Map(pairs.map(([our, their]) => [their, our]))

  function renamed(item: object, names: Map<string, string>): Fields {
    const fields = new Map<string, unknown>()
    for (const [name, value] of Object.entries(item)) {
      const to = names.get(name) ?? name
      if (value === undefined) continue
      if (fields.has(to) && fields.get(to) !== value) throw new TypeError(`The item has two values for ${to}.`)
      fields.set(to, value)
    }
    return Object.fromEntries(fields)
  }

  return {
    toTable(item) {
      if (sk) return renamed(item, theirs)
      if (item.pk.includes(SEPARATOR)) throw new TypeError('Without a sort key, pk cannot hold U+001F.')
      return renamed({ ...item, pk: item.sk ? item.pk + SEPARATOR + item.sk : item.pk, sk: undefined }, theirs)
    },
    fromTable(fields) {
      const item = renamed(fields, ours) as Item
      if (sk) return item
      const [first = '', ...rest] = item.pk.split(SEPARATOR)
      return { ...item, pk: first, sk: rest.join(SEPARATOR) }
    },
    express(expressions, names) {
      if (!sk && expressions.KeyConditionExpression) throw noSortKey()
      // Collect the placeholders again after renaming, because DynamoDB rejects a request that has an unused one.
      const used: Expressions = {}
      const rename = (whole: string, dot: string | undefined, word: string): string => {
        const name = word[0] === '#' ? names?.[word] : word
        if (!dot && !sk && name === 'sk') throw noSortKey()
        const to = !dot && name && theirs.get(name)
        const placeholder = to ? `#_${name.replace(':', '_')}` : word
        if (placeholder[0] === '#') used[placeholder] = to || name
        return to ? placeholder : whole
      }
      const rewritten = Object.entries(expressions).map(([field, text]) => [field, text?.replace(NAME, rename)])
      return { ...Object.fromEntries(rewritten), ExpressionAttributeNames: Object.keys(used).length ? used : undefined }
    },
  }
}

const noSortKey = (): Error =>
  new TypeError('The table has no sort key, which query, auditTrail and expressions on sk need.')
