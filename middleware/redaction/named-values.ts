import { HIDDEN, hides, PAIR_NAME, PAIR_VALUE } from './secret-names.ts'

// Finds `name: value` and similar pairs in text. The text may be truncated or malformed, so it is scanned rather than
// parsed: if the end of a value is not found, the value runs to the end of the text.
// Each pattern can start only at the beginning of a run of its characters. That keeps the time linear in the length of
// the text.

/**
 * Matches what can precede a value: an XML tag, a command-line flag, or a name with its closing quote and separator.
 */
const NAME =
  /<([\w:.-]+)(?=((?:\s[^<>]*)?>)(?! [^<]{0,256}$))|(?<!\S)(--[\w-]+) +(?!-)|(?<![^\s"'`\\:=,;&?#/<>{}()|])((?:\w+ (?=key|number|code))?[^\s"'`\\:=,;&?#/<>{}()|]+)(\\*["'`])?(\s*:[\s+]*|\s*=>? *|(?<=["'])(?:\s*,[\s+]*|\s+)(?=\\*["'])|(?<=")\r\n\r\n)/gi

/**
 * A colon that does not separate a name from a value: after an error's name, or in a path, an ARN or
 * `file:line:column`.
 */
const NO_SEPARATOR = /(?<=Error|Exception):|:\d+:\d+(?!\w)|:(?=\S)(?<=(?:\/|\barn:)[\w.:-]{0,99})/y
/** OAuth and Google APIs put credentials in the URL parameters `code` and `key`. Short values are not credentials. */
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

/** Decodes one layer of percent-encoding, JSON escapes and HTML entities. */
export function unescaped(text: string): string {
  return text.replace(ESCAPE, (_, percent?: string, unicode?: string, letter?: string, entity?: string) => {
    const name = letter ?? entity
    return name ? (ESCAPED[name] ?? name) : String.fromCharCode(Number.parseInt(percent ?? unicode ?? '', 16))
  })
}

function matchFrom(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index
  return pattern.exec(text)
}

/**
 * The index just after the quoted string or bracketed value that starts at `start`, or Infinity if it is never closed.
 * Works however many times the quotes have been escaped.
 */
function endOfValue(text: string, start: number): number {
  let depth = 0
  let open: RegExpExecArray | undefined
  for (let found = matchFrom(PUNCTUATION, text, start); found; found = PUNCTUATION.exec(text)) {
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

/** The pattern that finds the end of an unquoted value. It depends on the syntax around the value's name. */
function endPatternFor(name: string, before: string, quote: string | undefined, separator: string): RegExp {
  if (quote && !separator.includes('\r')) return SCALAR_END
  if (/[:\n]/.test(separator) || (!/[?&]/.test(before) && /cookie|authorization/i.test(name))) return LINE_END
  return before === ';' ? SETTING_END : WORD_END
}

interface Braces {
  outer?: Braces
  secret?: boolean
  closed?: boolean
}

/**
 * Finds pairs such as `{ Name: 'password', Value: '…' }`, and returns the index at which each pair's `Value` key ends.
 * A pair counts if its name is secret, or if its braces are not closed, since the name may then have been truncated.
 */
function secretPairs(text: string, redact?: ReadonlySet<string>): Set<number> {
  const values = new Map<number, Braces>()
  let inside: Braces = { closed: true }
  // Braces before this index are inside a quoted value, and do not open or close an object.
  let valueEnd = 0
  for (const { 0: word, 1: next = '', index } of text.matchAll(WORD_OR_BRACE)) {
    if (PAIR_VALUE.test(word)) {
      values.set(index + word.length, inside)
      if (index >= valueEnd && matchFrom(BEFORE_QUOTE, text, index + word.length))
        valueEnd = endOfValue(text, BEFORE_QUOTE.lastIndex)
    } else if (PAIR_NAME.test(word)) inside.secret ||= hides(next, redact)
    else if (word === '{' && index >= valueEnd) inside = { outer: inside }
    else if (word === '}' && index >= valueEnd) {
      inside.closed = true
      inside = inside.outer ?? inside
    }
  }
  return new Set([...values].flatMap(([end, { secret, closed }]) => (secret || !closed ? end : [])))
}

/**
 * Hides the value after each secret name in JSON, XML, a query string, a form, headers, a command line or a printed
 * object.
 */
export function hideNamedValues(text: string, redact?: ReadonlySet<string>): string {
  let output = ''
  let copiedUpTo = 0
  let pairs: Set<number> | undefined
  for (let found = matchFrom(NAME, text, 0); found; found = NAME.exec(text)) {
    const [whole, tag, attributes = '', flag, word = '', quote, separator = ''] = found
    const start = found.index + whole.length + attributes.length
    // A quoted name may have spaces in it.
    const textBefore = quote ? text.slice(Math.max(0, found.index - 40), found.index) : ''
    const name = tag ?? flag ?? (/["'][\w -]+$/.exec(textBefore)?.[0].slice(1) ?? '') + unescaped(word)
    if (!hides(name, redact) && !matchFrom(URL_SECRET, text, start)) {
      if (!PAIR_VALUE.test(name)) continue
      pairs ??= secretPairs(text, redact)
      if (!pairs.has(found.index + (tag ? whole : (flag ?? word)).length)) continue
    }
    if (!quote && matchFrom(NO_SEPARATOR, text, start - separator.length)) continue
    // After a comma, a value follows its name only in a list such as `["token", "…"]`. In an object, the next key
    // follows.
    if (/^\s*,/.test(separator) && !/[[(,]\s*\\*["']$/.test(textBefore)) continue

    const opening = tag ? undefined : matchFrom(OPENING, text, start)?.[0]
    let end = opening ? endOfValue(text, start) : start
    const mark = opening && !/[{[]/.test(opening) ? opening : ''
    // If there is no closing tag, `>>> 0` turns -1 into an index beyond the end of the text.
    if (tag) end = text.indexOf(`</${tag}`, start) >>> 0
    else if (!mark && !(opening && quote)) {
      const ending = endPatternFor(name, text.charAt(found.index - 1), quote, separator)
      end = matchFrom(ending, text, Math.min(end, text.length))?.index ?? text.length
    }
    if (end === start) continue
    const quoted = mark || (separator.includes(':') && quote) || ''
    output += text.slice(copiedUpTo, start) + quoted + HIDDEN + quoted
    copiedUpTo = NAME.lastIndex = Math.min(end, text.length)
  }
  return output + text.slice(copiedUpTo)
}
