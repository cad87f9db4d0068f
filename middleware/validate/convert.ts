import type { StandardSchemaV1 } from '@standard-schema/spec'
import { type Form, formsOf } from './forms.ts'

type Texts = Record<string, string | string[] | undefined>

/** The types are tried in this order, so `1` becomes a number if the schema accepts both a number and a boolean. */
const SCALARS = ['number', 'bigint', 'boolean']

const isList = ({ type }: Form): boolean => type === 'array' || type === 'tuple' || type === 'set'
const isScalar = ({ type }: Form): boolean => SCALARS.includes(type as string)

function parse(text: string, type: unknown): unknown {
  if (type === 'number' && /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/.test(text)) {
    const number = Number(text)
    return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : undefined
  }
  if (type === 'bigint' && /^-?\d{1,100}$/.test(text)) return BigInt(text)
  if (type === 'boolean' && /^(true|false|1|0)$/i.test(text)) return /^[t1]/i.test(text)
  return undefined
}

/** Converts the text to a number, bigint or boolean that one of the forms accepts. Undefined if there is none. */
function toScalar(text: string, forms: Form[]): unknown {
  for (const type of SCALARS) {
    const value = parse(text, type)
    if (value !== undefined && forms.some((form) => form.values?.includes(value) ?? form.type === type)) return value
  }
  return undefined
}

function acceptsText(text: string, forms: Form[]): boolean {
  return forms.some((form) => form.values?.includes(text) ?? (!isScalar(form) && !isList(form) && form.accepts(text)))
}

/**
 * Leaves the text unchanged if the schema accepts it as a string. Also leaves it if it cannot be converted, so that the
 * validation error shows what was sent.
 */
function convertText(text: string, forms: Form[]): unknown {
  const value = toScalar(text, forms)
  return value === undefined || acceptsText(text, forms) ? text : value
}

/** Converts all the values that were sent for one field to a single value or a list, whichever the field expects. */
function convertField(texts: string[], forms: Form[]): unknown {
  const lists = forms.filter(isList)
  const converts = forms.some(
    (form) => isList(form) || isScalar(form) || form.values?.some((value) => typeof value !== 'string'),
  )
  // An empty value such as `limit=` counts as missing. It must not become 0.
  const present = converts ? texts.filter((text) => text !== '' || acceptsText(text, forms)) : texts
  const [first] = present
  if (first === undefined) return undefined
  if (lists.length === 0 && present.length > 1) return present.map((text) => convertText(text, forms))
  if (
    lists.length === 0 ||
    (present.length === 1 && (toScalar(first, forms) !== undefined || acceptsText(first, forms)))
  ) {
    return convertText(first, forms)
  }
  // In a tuple, empty values are kept, so that the later values stay in their positions.
  const items = (lists[0]?.type === 'tuple' ? texts : present).map((text, index) =>
    convertText(
      text,
      lists.flatMap((list) => list.at(index)),
    ),
  )
  return lists[0]?.type === 'set' ? new Set(items) : items
}

/**
 * Scores how well the input matches one object of a union: the number of input names that the object declares, or 0 if
 * the value of a literal or enum field does not match.
 */
function matchScore(object: Form, texts: Texts): number {
  let declared = 0
  for (const name in texts) {
    if (!object.has(name)) continue
    const forms = object.at(name)
    const text = String(texts[name])
    const isEnumerated = text !== '' && forms.length > 0 && forms.every(({ values }) => values)
    if (isEnumerated && toScalar(text, forms) === undefined && !acceptsText(text, forms)) return 0
    declared++
  }
  return declared
}

/**
 * Makes a function that converts query, path or header strings to the numbers, booleans and lists that `schema`
 * expects.
 */
export function converterFor(schema: StandardSchemaV1): (texts: Texts) => Record<string, unknown> {
  let objects: Form[] | undefined
  return (texts) => {
    objects ??= formsOf(schema)
    const scores = objects.map((object, _, all) => (all.length > 1 ? matchScore(object, texts) : 0))
    const values: Record<string, unknown> = {}
    for (const name in texts) {
      if (name === '__proto__') continue
      const ranks = objects.map((object, index) => (object.has(name) ? (scores[index] as number) : -1))
      const best = Math.max(...ranks)
      const forms = objects.flatMap((object, index) => (ranks[index] === best ? object.at(name) : []))
      const value = convertField([texts[name] ?? []].flat(), forms)
      if (value !== undefined) values[name] = value
    }
    return values
  }
}
