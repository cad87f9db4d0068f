import { HIDDEN, hides, PAIR_NAME, PAIR_VALUE } from './secret-names.ts'

// Text may be cut short or broken, so nothing here parses it: a value whose end is not found runs to the text's end.
// Each pattern starts only where a run of its characters starts, which keeps the time in proportion to the text.

/** An XML tag, a command's flag, or a name with its closing quote and separator. */
const NAME =
  /<([\w:.-]+)(?=((?:\s[^<>]*)?>)(?! [^<]{0,256}$))|(?<!\S)(--[\w-]+) +(?!-)|(?<![^\s"'`\\:=,;&?#/<>{}()|])((?:\w+ (?=key|number|code))?[^\s"'`\\:=,;&?#/<>{}()|]+)(\\*["'`])?(\s*:[\s+]*|\s*=>? *|(?<=["'])(?:\s*,[\s+]*|\s+)(?=\\*["'])|(?<=")\r\n\r\n)/gi

/** A colon after an error's name, or inside a path, an ARN or a position in a file. */
const NO_SEPARATOR = /(?<=Error|Exception):|:\d+:\d+(?!\w)|:(?=\S)(?<=(?:\/|\barn:)[\w.:-]{0,99})/y
/** What OAuth and Google call their credentials in a URL. Short ones are ordinary. */
const URL_SECRET = /(?<=[?&#](?:key|code)=)[^\s&"']{16}/y
const WORD_OR_BRACE = /[{}]|\w+(?=(?:\W{1,12}(?:S\W{1,12})?([\w./-]{1,99}(?: \w{1,20})?))?)/g
const BEFORE_QUOTE = /\\*["']?\s*[:=]\s*(?=\\*["'])/y

const OPENING = /\\*["'`]|[{[]/y
const PUNCTUATION = /(?<!\\)(\\*)(["'`])|[{}[\]]/g
const LINE_END = /\r?\n(?![ \t]+(?!at |[\w"'-]+:)\S)|\\r\\n/g
const WORD_END = /(?<!=(?:bearer|basic))\s(?![^\n=&;]{0,64}[&;]\w+=)|&|(?<!\\)\\*["'](?=[\s,}\]]|$)/gi
const SETTING_END = /;[\w ]+=|\n/g
const SCALAR_END = /[,}\]\n]/g

const ESCAPE = /%([\da-f]{2})|\\u([\da-f]{4})|\\([\\"/nrt])|&(quot|#34|amp);/gi
const ESCAPED: Record<string, string> = { n: '\n', r: '\r', t: '\t', quot: '"', '#34': '"', amp: '&' }

/** The text with one layer less of a URL's, JSON's and HTML's escapes. */
export function unescaped(text: string): string {
  return text.replace(ESCAPE, (_, percent?: string, unicode?: string, letter?: string, entity?: string) => {
    const name = letter ?? entity
    return name ? (ESCAPED[name] ?? name) : String.fromCharCode(Number.parseInt(percent ?? unicode ?? '', 16))
  })
}

function at(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index
  return pattern.exec(text)
}

/** Where the string or the brackets that open at `start` have closed, however many times the text was escaped. */
function closing(text: string, start: number): number {
  let depth = 0
  let open: RegExpExecArray | undefined
  for (let found = at(PUNCTUATION, text, start); found; found = PUNCTUATION.exec(text)) {
    const [mark, slashes = '', quote] = found
    const end = PUNCTUATION.lastIndex
    if (open) {
      const escapes = open[0].length - 1
      const closes = quote === open[2] && slashes.length % (2 * escapes + 2) === escapes
      if (closes && !/[^\s,;:.&)\]}>/\\"']/.test(text.charAt(end))) open = undefined
    } else if (quote) open = found
    else depth += mark === '{' || mark === '[' ? 1 : -1
    if (!open && depth === 0) return end
  }
  return Number.POSITIVE_INFINITY
}

/** What ends a value that has no quotes, going by how its name was written and by the character before that. */
function endingOf(name: string, before: string, quote: string | undefined, separator: string): RegExp {
  if (quote && !separator.includes('\r')) return SCALAR_END
  if (/[:\n]/.test(separator) || (!/[?&]/.test(before) && /cookie|authorization/i.test(name))) return LINE_END
  return before === ';' ? SETTING_END : WORD_END
}

interface Braces {
  outer?: Braces
  secret?: boolean
  closed?: boolean
}

/** Where the names such as `Value` end that belong to a pair with a secret name, or one whose name may be cut off. */
function secretPairs(text: string, redact?: ReadonlySet<string>): Set<number> {
  const values = new Map<number, Braces>()
  let inside: Braces = { closed: true }
  // Braces inside a quoted value are only text.
  let valueEnd = 0
  for (const { 0: word, 1: next = '', index } of text.matchAll(WORD_OR_BRACE)) {
    if (PAIR_VALUE.test(word)) {
      values.set(index + word.length, inside)
      if (index >= valueEnd && at(BEFORE_QUOTE, text, index + word.length))
        valueEnd = closing(text, BEFORE_QUOTE.lastIndex)
    } else if (PAIR_NAME.test(word)) inside.secret ||= hides(next, redact)
    else if (word === '{' && index >= valueEnd) inside = { outer: inside }
    else if (word === '}' && index >= valueEnd) {
      inside.closed = true
      inside = inside.outer ?? inside
    }
  }
  return new Set([...values].flatMap(([end, { secret, closed }]) => (secret || !closed ? end : [])))
}

/** Hides what follows a secret name in JSON, XML, a query, a form, headers, a command line or a printed object. */
export function hideNamedValues(text: string, redact?: ReadonlySet<string>): string {
  let shown = ''
  let done = 0
  let pairs: Set<number> | undefined
  for (let found = at(NAME, text, 0); found; found = NAME.exec(text)) {
    const [whole, tag, attributes = '', flag, word = '', quote, separator = ''] = found
    const start = found.index + whole.length + attributes.length
    // A quoted name may have spaces in it.
    const lead = quote ? text.slice(Math.max(0, found.index - 40), found.index) : ''
    const name = tag ?? flag ?? (/["'][\w -]+$/.exec(lead)?.[0].slice(1) ?? '') + unescaped(word)
    if (!hides(name, redact) && !at(URL_SECRET, text, start)) {
      if (!PAIR_VALUE.test(name)) continue
      pairs ??= secretPairs(text, redact)
      if (!pairs.has(found.index + (tag ? whole : (flag ?? word)).length)) continue
    }
    if (!quote && at(NO_SEPARATOR, text, start - separator.length)) continue
    // In a list a name is followed by its value. In an object, what follows a value is the next name.
    if (/^\s*,/.test(separator) && !/[[(,]\s*\\*["']$/.test(lead)) continue

    const opening = tag ? undefined : at(OPENING, text, start)?.[0]
    let end = opening ? closing(text, start) : start
    const mark = opening && !/[{[]/.test(opening) ? opening : ''
    // Without a closing tag, the shift turns -1 into a place past any end.
    if (tag) end = text.indexOf(`</${tag}`, start) >>> 0
    else if (!mark && !(opening && quote)) {
      const ending = endingOf(name, text.charAt(found.index - 1), quote, separator)
      end = at(ending, text, Math.min(end, text.length))?.index ?? text.length
    }
    if (end === start) continue
    const quoted = mark || (separator.includes(':') && quote) || ''
    shown += text.slice(done, start) + quoted + HIDDEN + quoted
    done = NAME.lastIndex = Math.min(end, text.length)
  }
  return shown + text.slice(done)
}
