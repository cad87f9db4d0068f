// Cards and their properties, in vCard 2.1, 3.0 and 4.0. All text here has a character for each byte: a fold may fall
// inside a letter, and each property may name a charset of its own.
import { RowProblem } from './rows.ts'

export interface Property {
  /** Ties it to others, as `item1.TEL` is to `item1.X-ABLabel`. In upper case, like `name` and the parameters' names. */
  group: string
  name: string
  /** A bare one, as in `TEL;CELL`, counts as a `TYPE`. Repeated ones are joined by commas. */
  parameters: Map<string, string>
  /** Some phones write quoted-printable text without the parameter that says so. */
  quotedPrintable?: 'declared' | 'undeclared'
  raw: string
}

export interface Card {
  version: string
  properties: Property[]
}

const MAX_PROPERTIES = 1000

const BEGIN = /^(\xef\xbb\xbf)*BEGIN: ?VCARD[ \t]*$/i
const END = /^END: ?VCARD[ \t]*$/i
const HEAD = /^(?:([\w-]{1,100})\.)?([\w-]{1,100})(;(?:"[^"]{0,1000}"|[^":]){0,2000})?:/

/** Programs write these over several lines without folding them. None is imported. */
export const SPRAWLING = /^(PHOTO|LOGO|SOUND|KEY|NOTE)$/

/** Text in quotes is a cell of CSV or a string of JSON, even if it spells a card. */
export function isVcard(bytes: Buffer): boolean {
  return /^(?:[^"]*[\r\n])?[ \t]*(\xef\xbb\xbf)*BEGIN: ?VCARD[ \t]*(?:[\r\n]|$)/i.test(
    bytes.toString('latin1', 0, 2000),
  )
}

/** Whether a text has an escaped byte beyond ASCII, and no equals sign that is not an escape or a soft line break. */
export function looksQuotedPrintable(text: string): boolean {
  return /=[89A-F][\dA-F]/.test(text) && !/=(?![\dA-F]{2}|$)|[^ -~]/.test(text)
}

function toProperty(line: string): Property | undefined {
  const [head, group = '', name = '', list = ''] = HEAD.exec(line) ?? []
  if (!head) return undefined
  const parameters = new Map<string, string>()
  for (const [, given = 'TYPE', value = ''] of list.matchAll(/;\s*(?:([\w-]+)\s*=)?((?:"[^"]*"|[^";])*)/g)) {
    const key = given.toUpperCase()
    parameters.set(key, [parameters.get(key) ?? [], value.replaceAll('"', '').trim()].flat().join())
  }
  const raw = line.slice(head.length)
  const isDeclared = /quoted-printable/i.test(`${parameters.get('ENCODING')} ${parameters.get('TYPE')}`)
  const isPlain =
    parameters.has('ENCODING') || /^(URL|EMAIL|TEL|UID)$/i.test(name) || SPRAWLING.test(name.toUpperCase())
  const quotedPrintable = isDeclared ? 'declared' : !isPlain && looksQuotedPrintable(raw) ? 'undeclared' : undefined
  return { group: group.toUpperCase(), name: name.toUpperCase(), parameters, quotedPrintable, raw }
}

function toCard(lines: string[]): Card | RowProblem {
  const version =
    lines
      .find((line) => /^VERSION:/i.test(line))
      ?.slice(8)
      .trim() ?? '3.0'
  const properties: Property[] = []
  for (let next = 0; next < lines.length; ) {
    const pieces = [lines[next++] ?? '']
    const isDeclared = /^[^:]*quoted-printable/i.test(pieces[0] ?? '')
    for (; next < lines.length; next++) {
      const [last = '', line = ''] = [pieces.at(-1), lines[next]]
      const hasSoftBreaks = isDeclared || (/=[\dA-F]{2}=$/.test(last.slice(-4)) && /^[=;]/.test(line))
      if (hasSoftBreaks && last.trimEnd().endsWith('=')) pieces.splice(-1, 1, last.trimEnd().slice(0, -1), line)
      // 2.1 folds at a space of the text; the later versions add one.
      else if (/^[ \t]/.test(line)) pieces.push(version === '2.1' ? line : line.slice(1))
      else break
    }
    const line = pieces.join('')
    const property = toProperty(line)
    if (property) properties.push(property)
    else if (line.trim() && !SPRAWLING.test(properties.at(-1)?.name ?? ''))
      return new RowProblem(`The card is broken: its line ${next + 2 - pieces.length} is not a property.`)
    if (properties.length > MAX_PROPERTIES)
      return new RowProblem(`The card has more than ${MAX_PROPERTIES} properties.`)
  }
  return { version, properties }
}

/** Each card of a file whose lines end in line feeds, or what is wrong with it. Other text between cards is passed over. */
export function* cardsIn(text: string): Generator<Card | RowProblem> {
  let lines: string[] = []
  let depth = 0
  function* unfinished(): Generator<RowProblem> {
    if (depth > 0) yield new RowProblem('The card is broken: it has no END:VCARD.')
    else if (lines.some((line) => /^([\w-]+\.)?(N|FN|ORG|EMAIL|TEL)[;:]/i.test(line)))
      yield new RowProblem('The card is broken: it has no BEGIN:VCARD.')
  }
  // Files that were joined may lack the line end between them.
  const apart = text.trimStart().replace(/^END:VCARD(?=(\xef\xbb\xbf)?BEGIN:VCARD)/gim, '$&\n')
  for (const [line] of apart.matchAll(/(?<=^|\n)[^\n]*/g)) {
    if (BEGIN.test(line)) {
      // In 2.1 an assistant's card may stand inside its principal's.
      if (depth > 0 && /^AGENT(;[^:]*)?:\s*$/i.test(lines.at(-1) ?? '') && depth++ === 1) continue
      yield* unfinished()
      lines = []
      depth = 1
    } else if (!END.test(line)) {
      if (depth < 2) lines.push(line)
    } else if (depth === 2) {
      depth = 1
      lines.pop()
    } else {
      if (depth === 1) yield toCard(lines)
      else yield* unfinished()
      lines = []
      depth = 0
    }
  }
  yield* unfinished()
}
