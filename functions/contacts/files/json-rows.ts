import { BadRequestError, sanitizeText } from '../../../middleware/index.ts'
import type { PartialContact } from '../inputs.ts'
import { NAMING_FIELDS } from '../schema.ts'
import { valuesOf } from './cells.ts'
import { checkColumnMap } from './column-map.ts'
import { type ColumnMap, keyOf, type Layout, layoutOf } from './columns.ts'
import { MAX_COLUMNS } from './csv-header.ts'
import { FORMER_KEY, NOT_READ_BEFORE, type RawRow, RowProblem, type Source } from './rows.ts'

// A title in square brackets does not make a file JSON.
const STARTS_LIKE_JSON = /^\s*(\{|\[\s*([{[\]"]|$|(null|true|false|-?\d+)\s*[,\]]))/
const JSON_BELOW_A_NOTE = /^\s*(```|\/[/*])[^[]{0,2000}\[\s*\{/

export const isJson = (text: string): boolean => STARTS_LIKE_JSON.test(text) || JSON_BELOW_A_NOTE.test(text)

const isObject = (item: unknown): item is object => typeof item === 'object' && item !== null && !Array.isArray(item)

function parseArray(text: string): unknown[] {
  let data: unknown
  try {
    data = JSON.parse(text)
  } catch (error) {
    const where = /line \d+ column \d+/.exec(String(error))?.[0]
    throw new BadRequestError(
      `The file is not valid JSON${where ? ` (${where})` : ''}. Look for a comment, a closing comma, or an end that is cut off.`,
    )
  }
  if (!Array.isArray(data)) throw new BadRequestError('A JSON file must be an array of contacts: [{ "firstName": … }].')
  return data
}

type Entry = [key: string, value: unknown, isNested?: boolean]

/** An object's entries, with those of the objects inside it under names such as `address.city`. */
function entriesOf(item: object, mapped: ColumnMap): Entry[] {
  return Object.entries(item).flatMap(([key, value]): Entry[] => {
    if (key === FORMER_KEY) return []
    if (!isObject(value) || mapped.has(keyOf(key))) return [[key, value]]
    return Object.entries(value).map(([inner, nested]) => [`${key}.${inner}`, nested, true])
  })
}

function formerOf(item: unknown): PartialContact | undefined {
  const given = Object(Object(item)[FORMER_KEY])
  const fields = NAMING_FIELDS.filter((field) => typeof given[field] === 'string' && given[field].length <= 254)
  return fields.length > 0 ? Object.fromEntries(fields.map((field) => [field, sanitizeText(given[field])])) : undefined
}

/** The objects of a JSON array. Their keys are read as the columns of a CSV file are. */
export function jsonRows(text: string, mapped: ColumnMap): Source {
  const items = parseArray(text)
  if (mapped.size > 0) {
    const keys = items.filter(isObject).flatMap((item) => entriesOf(item, mapped).map(([key]) => key))
    checkColumnMap(mapped, [...new Set(keys)])
  }
  let layout: Layout = []

  function read(item: unknown): RawRow['values'] {
    if (!isObject(item)) return new RowProblem('A contact must be a JSON object.')
    const entries = entriesOf(item, mapped)
    if (entries.length > MAX_COLUMNS) return new RowProblem(`The object has more than ${MAX_COLUMNS} keys.`)
    const keys = entries.map(([key]) => key)
    if (keys.length !== layout.length || keys.some((key, index) => key !== layout[index]?.header)) {
      layout = layoutOf(keys, mapped).map((column, index) =>
        entries[index]?.[2] ? { ...column, former: NOT_READ_BEFORE } : column,
      )
    }
    const cells = entries.map(([, value]) => value)
    return valuesOf(layout, cells, false)
  }

  function* rows(): Generator<RawRow> {
    for (const [index, item] of items.entries()) yield { row: index + 1, values: read(item), former: formerOf(item) }
  }
  return { headers: [], hasColumns: true, rows: rows() }
}
