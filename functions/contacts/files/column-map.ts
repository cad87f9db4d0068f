import { BadRequestError } from '../../../middleware/index.ts'
import { FIELDS } from '../schema.ts'
import { type ColumnMap, keyOf } from './columns.ts'
import { MAPPED_RANK, quote, type Role } from './rows.ts'

const TARGETS = [...FIELDS, 'fullName', 'middleName', 'phone', 'ignore']

// A column name may itself contain commas and colons, so the name ends only at a colon that is followed by a known
// field.
const PAIR = new RegExp(`(.+?)[:=]\\s*(${TARGETS.join('|')})\\s*(?:,|$)`, 'giy')

/** Reads `Kunde:companyName,Region:ignore`. Several columns that are mapped to `address` become its lines. */
export function parseColumnMap(lists: string[]): ColumnMap {
  const mapped: ColumnMap = new Map()
  for (const list of lists) {
    let end = 0
    for (const [pair, name = '', given = ''] of list.matchAll(PAIR)) {
      const target = TARGETS.find((candidate) => candidate.toLowerCase() === given.toLowerCase())
      const role = target === 'ignore' ? undefined : (target as Role)
      const line = role === 'address' ? mapped.size / 1000 : undefined
      mapped.set(keyOf(name), { header: name.trim(), role, rank: MAPPED_RANK, line, isIgnored: !role })
      end += pair.length
    }
    if (list.slice(end).trim()) {
      throw new BadRequestError(
        `${quote(list.slice(end))} maps no column. Write ?columns=Name:field, where field is one of ${TARGETS.join(', ')}.`,
      )
    }
  }
  return mapped
}

/**
 * Throws if a mapping names a column that the file lacks. Otherwise a typo would silently lose that column's values.
 */
export function checkColumnMap(mapped: ColumnMap, headers: string[]): void {
  const keys = new Set(headers.map(keyOf))
  const [, stray] = [...mapped].find(([key]) => !keys.has(key)) ?? []
  if (stray) {
    const found = headers.slice(0, 20).map(quote).join(', ')
    throw new BadRequestError(`The file has no column ${quote(stray.header)} to map. It has ${found}.`)
  }
}
