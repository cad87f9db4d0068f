import { withoutKnownValues } from './known-values.ts'
import { hideNamedValues, unescaped } from './named-values.ts'
import { HIDDEN } from './secret-names.ts'

/**
 * A quick test for anything that could be part of a credential. Most text does not match, and needs no further search.
 */
const MAY_HAVE_CREDENTIAL = /[:=%\\<"'&]|--|\/\/|[\w+/-][A-Z]|_[lt]|gh._|b_p|xox|sk-|earer/
/** A camel-case name or a timestamp. Skipping these avoids compiling the patterns below during a cold start. */
const HARMLESS = /^([a-z]{2,12}([A-Z][a-z]{1,12}\d?){1,3}|\d{4}-\d\d-\d\dT[\d:.]{8,12}Z)$/
/** Matches text that may have a name and a value. A colon between digits is part of a time, and does not count. */
const SEPARATOR = /[=<"']|--|\D:|:\D/

/**
 * The user and password before a URL's `@`. The password may contain a slash, and the text may be cut before the `@`.
 */
const USERINFO =
  /(?<=\/\/)(?:[^\s/:"[]*:(?!\d+(?![^\s/?#"'),.;\\]))[^\s"]{1,256}(?=@)|[^\s/?#"]+(?=@)|[^\s/:"[]*:(?!\d)[^\s/"]+$)/g

/**
 * Credentials that are recognised by their format: the value after `Bearer` or curl's `-u`, JWTs, vendors' API keys and
 * PEM keys. Gzipped base64, which starts with `H4sI`, is hidden too, because it cannot be searched.
 */
const KNOWN_FORMATS =
  /(?<=\b(?:[Bb]earer|BEARER)[ +]{1,3})(?!(?:[Tt]okens?|[Aa]uth[a-z]*|scheme|realm|error|header|of|or|is|and)(?![\w+/~-]|\.\w))[\w.+/~=-]+|(?<= -u )[^\s:]+:\S+|(?<![\w-])(?:eyJ[\w-]+\.[\w.-]+|(?:H4sI|AIza|[sr]k_(?:live|test)_|sk-(?=[\w-]{20})|gh[opsu]_|github_pat_|xox[abp]-)[\w+/=-]+)|(?<=PRIVATE KEY-----)(?:[^-]+|-(?!-))+/g

const BASE64 = /(?<![\w+/-])(?:[\w+/-]{64,76}\r?\n)*[\w+/-]{8,}(?:\r?\n[\w+/-]*=)?=*/g

/** How many nested encodings are decoded. Text under more layers is hidden without being searched. */
const MAX_LAYERS = 8

/**
 * Replaces the credentials in a text with `[redacted]`. Base64 that contains a credential is replaced entirely. Escaped
 * text that contains a credential is returned decoded.
 * @example scrubText('GET /a?token=x&page=2') // 'GET /a?token=[redacted]&page=2'
 */
export function scrubText(given: string, redact?: ReadonlySet<string>, layers = MAX_LAYERS): string {
  const text = withoutKnownValues(given)
  if (text.length < 5 || !MAY_HAVE_CREDENTIAL.test(text) || HARMLESS.test(text)) return text
  if (layers < 0) return HIDDEN
  const afterFormats = (text.includes('//') ? text.replace(USERINFO, HIDDEN) : text).replace(KNOWN_FORMATS, HIDDEN)
  const afterNames = SEPARATOR.test(afterFormats) ? hideNamedValues(afterFormats, redact) : afterFormats

  const decoded = unescaped(afterNames)
  if (decoded !== afterNames) {
    const clean = scrubText(decoded, redact, layers - 1)
    return clean === decoded ? afterNames : clean
  }
  return afterNames.replace(BASE64, (run: string, index: number) => {
    // Words, numbers and UUIDs are not worth decoding.
    if (!/.[A-Z]/.test(run)) return run
    const basic = /basic $/i.test(afterNames.slice(Math.max(0, index - 6), index))
    // If the run begins with a path or a prefix, the base64 may start at any of four alignments. Try each.
    for (let skip = /[/_-]/.test(run) ? 3 : 0; skip >= 0; skip--) {
      const inner = Buffer.from(run.slice(skip), 'base64').toString()
      if ((basic && inner.includes(':')) || scrubText(inner, redact, layers - 1) !== inner) return HIDDEN
    }
    return run
  })
}
