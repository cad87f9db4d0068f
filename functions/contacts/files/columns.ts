import { fold } from '../fold.ts'
import { ALIASES, COLUMN_NAMES, LABELS, NOT_BESIDE } from './column-names.ts'
import { GROUP_WORDS, MORE_COLUMN_NAMES, MORE_LABELS, NEUTRAL_WORDS } from './more-column-names.ts'
import { remembering } from './remembering.ts'
import { ADDRESS_ROLES, type Meaning, NAME_ROLES, NOT_READ_BEFORE, type Role } from './rows.ts'

export interface Column extends Meaning {
  /** A cell may hold several values separated by `:::`, as in Google's exports. */
  joined?: boolean
  /** Links a value column to its label column. It is `phone1` for both `Phone 1 - Value` and `Phone 1 - Label`. */
  stem?: string
}

/** The columns of a file, or of a JSON object, in their order. An unknown one has no role. */
export type Layout = (Column & { header: string })[]

/** The caller's explicit column mappings, by the `keyOf` of the column's name. */
export type ColumnMap = Map<string, Layout[number]>

type Named = { role: Role | 'mobile'; weak: boolean }
type Ranked = Named & { rank: number }

/** A column's name without its case, accents, spaces and punctuation. */
export function keyOf(header: string): string {
  return fold(header.slice(0, 200).replaceAll('º', '')).replace(/[^\p{L}\p{M}\p{N}]/gu, '') || header.trim()
}

const keysIn = (list: string): string[] => list.split(', ').map(keyOf)

const namesIn = (table: Record<string, string[]>): [string, Named][] =>
  Object.entries(table).flatMap(([role, lines]) =>
    lines
      .flatMap((line) => line.split(', '))
      .map((name): [string, Named] => [keyOf(name), { role: role as Role, weak: name.endsWith('?') }]),
  )

const LABEL_ORDER = Object.keys({ ...LABELS, ...MORE_LABELS })
const labelsIn = (table: Record<string, string>): { key: string; rank: number }[] =>
  Object.entries(table).flatMap(([kind, list]) =>
    keysIn(list).map((key) => ({ key, rank: LABEL_ORDER.indexOf(kind) + 1 })),
  )

const names = new Map(namesIn(COLUMN_NAMES))
const allNames = new Map([...namesIn(MORE_COLUMN_NAMES), ...names])
const labels = labelsIn(LABELS)
const allLabels = [...labels, ...labelsIn(MORE_LABELS)]
const aliases = new Map(Object.entries(ALIASES).map(([name, usual]) => [keyOf(name), usual]))

/** A mobile number ranks after the primary phone and before the work phone. */
const MOBILE_RANK = 1.5
const REPEATABLE: string[] = ['email', 'website', 'phone', 'mobile']
const takesLabel = (role: string): boolean => REPEATABLE.includes(role) || ADDRESS_ROLES.includes(role as Role)

/** Words that may stand around a known name, each with the roles that it may qualify and the rank that it gives. */
const qualifiers: { key: string; rank: number; fits: (role: string) => boolean }[] = [
  ...keysIn(NEUTRAL_WORDS).map((key) => ({ key, rank: 0, fits: () => true })),
  ...Object.entries(GROUP_WORDS).flatMap(([group, list]) => {
    const members: string[] = group === 'name' ? NAME_ROLES : [...ADDRESS_ROLES, 'companyName', 'phone']
    return keysIn(list).map((key) => ({ key, rank: 0, fits: (role: string) => members.includes(role) }))
  }),
  ...allLabels.map((label) => ({
    ...label,
    fits: (role: string) => label.rank > Object.keys(LABELS).length || role === 'companyName' || takesLabel(role),
  })),
  ...[...allNames].flatMap(([key, { role }]) =>
    role === 'phone' ? { key, rank: 0, fits: (other: string) => other === 'mobile' } : [],
  ),
]

/** The rank of a phone by the label that Google or a vCard gives it: 0 without one, and last with an unknown one. */
export function labelRank(label: string): number {
  const ranks = (fold(label.slice(0, 100)).match(/\p{L}+/gu) ?? []).map((word) =>
    allNames.get(word)?.role === 'mobile' || word === 'iphone'
      ? MOBILE_RANK
      : (allLabels.find(({ key }) => key === word)?.rank ?? LABEL_ORDER.length),
  )
  return ranks.length > 0 ? Math.min(...ranks) : 0
}

/**
 * Recognises numbered columns such as `E-mail 1 - Value`, `Organization 1 - Name` and `Address 2 - City`, and label
 * columns such as `Phone Type` and `Phone 1 - Label`.
 */
function numberedColumn(key: string): Column | undefined {
  const [, kind, number, part = ''] = /^(email|phone|website|organization|address)(\d*)([a-z]+)$/.exec(key) ?? []
  const stem = `${kind}${number}`
  if (part === 'label' || part === 'type') return { role: 'label', rank: 0, stem }
  let role: string | undefined
  if (kind === 'address') role = ADDRESS_ROLES.find((candidate) => candidate === names.get(part)?.role)
  else if (kind === 'organization') role = part === 'name' ? 'companyName' : undefined
  else if (part === 'value') role = kind
  return role && number ? { role: role as Role, rank: 100 + Number(number), joined: true, stem } : undefined
}

/**
 * Recognises a known column name, optionally with a label such as `Home` before or after it. The label sets the rank.
 */
function labelled(key: string): Ranked | undefined {
  const bare = names.get(key)
  if (bare) return { ...bare, rank: 0 }
  for (const { key: label, rank } of labels) {
    const named =
      (key.startsWith(label) && names.get(key.slice(label.length))) ||
      (key.endsWith(label) && names.get(key.slice(0, -label.length)))
    if (named && takesLabel(named.role)) return { ...named, rank }
  }
  return undefined
}

/** Any known name with up to three qualifiers around it, as in `Person - Phone - Mobile` or `Default Address City`. */
function qualified(key: string, depth = 3): Ranked | undefined {
  const bare = allNames.get(key)
  if (bare || depth === 0) return bare && { ...bare, rank: 0 }
  for (const isBefore of [true, false]) {
    for (const { key: word, rank, fits } of qualifiers) {
      if (!(isBefore ? key.startsWith(word) : key.endsWith(word))) continue
      const found = qualified(isBefore ? key.slice(word.length) : key.slice(0, -word.length), depth - 1)
      // No qualifier may follow a part of a name: `Last Contact` and `First Invoice` hold dates.
      if (found && fits(found.role) && (isBefore || takesLabel(found.role)))
        return { ...found, weak: true, rank: rank || found.rank }
    }
  }
  return undefined
}

function plainColumn(key: string, find: (words: string) => Ranked | undefined): Column | undefined {
  const number = Number(/\d/.exec(key) ?? 0)
  const words = key.replace(/\d/, '')
  const alias = aliases.get(words)
  const found = find(alias ? keyOf(alias) : words)
  if (!found) return undefined
  const { role, rank } = found
  const column = { weak: found.weak || alias?.endsWith('?'), stem: key.replace(/(number|address)$/, '') }
  if (role === 'address') return { ...column, role, rank, line: Math.max(number, 1) }
  if (role === 'phone' && rank === 0 && (number === 1 || number === 2))
    return { ...column, role: `phone${number}`, rank }
  if (number > 1 && !REPEATABLE.includes(role)) return undefined
  const later = REPEATABLE.includes(role) ? number * 10 : 0
  return role === 'mobile'
    ? { ...column, role: 'phone', rank: MOBILE_RANK + later }
    : { ...column, role, rank: rank + later }
}

function columnNamed(key: string): Column | undefined {
  const known = numberedColumn(key) ?? plainColumn(key, labelled)
  if (known) return known
  const found = plainColumn(key, qualified)
  return found && { ...found, former: NOT_READ_BEFORE }
}

/** `columnNamed` with a cache, because the objects of a JSON file repeat their keys in many combinations. */
const cachedColumn = /* @__PURE__ */ remembering(2000, columnNamed)

/** Determines each column's role from its name and from the names of the other columns. */
export function layoutOf(headers: string[], mapped?: ColumnMap): Layout {
  const keys = headers.map(keyOf)
  const misleading = Object.entries(NOT_BESIDE)
    .filter(([, signs]) => keysIn(signs).some((sign) => keys.includes(sign)))
    .map(([name]) => keyOf(name))
  const layout: Layout = keys.map((key, index) => ({
    rank: 0,
    ...(mapped?.get(key) ?? (misleading.includes(key) ? undefined : cachedColumn(key))),
    header: headers[index] || `column ${index + 1}`,
  }))
  // A column called `Name` holds the first or the last name if the file has a column for just the other one.
  const missingPart = (columns: Layout): Meaning['part'] => {
    const lacking = (['firstName', 'lastName'] as const).filter((part) => !columns.some(({ role }) => role === part))
    return lacking.length === 1 ? lacking[0] : undefined
  }
  const [part, formerPart] = [missingPart(layout), missingPart(layout.filter(({ former }) => !former))]
  return layout.map((column) =>
    column.role === 'name'
      ? { ...column, role: 'fullName', part, former: column.former ?? { part: formerPart } }
      : column,
  )
}
