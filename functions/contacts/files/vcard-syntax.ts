// Parses vCard 2.1, 3.0 and 4.0 into cards and properties. All text here is Latin-1, with one character for each byte,
// because a line may be folded in the middle of a multi-byte character, and each property may have its own charset.
import { RowProblem } from './rows.ts'

export interface Property {
  /**
   * The group that links related properties, such as `item1.TEL` and `item1.X-ABLabel`. In upper case, like `name` and
   * the parameter names.
   */
  group: string
  name: string
  /**
   * A parameter without a name, as in `TEL;CELL`, counts as `TYPE`. The values of a repeated parameter are joined with
   * commas.
   */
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

/** Properties that some programs write over several lines without proper folding. None of them is imported. */
export const SPRAWLING = /^(PHOTO|LOGO|SOUND|KEY|NOTE)$/

/**
 * Whether the file is a vCard. `BEGIN:VCARD` after a quote does not count, because it may be in a CSV cell or a JSON
 * string.
 */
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
      // Version 2.1 folds at an existing space, which is kept. Later versions insert a space, which is removed.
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

/** Yields each card, or the problem with it. Lines must end in line feeds. Text between cards is ignored. */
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
      // In version 2.1, an AGENT property may contain a nested card. Skip the nested card.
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
