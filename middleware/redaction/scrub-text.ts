import { withoutKnownValues } from './known-values.ts'
import { hideNamedValues, unescaped } from './named-values.ts'
import { HIDDEN } from './secret-names.ts'

/** Most text has none of this, and is done with after one look. */
const SUSPECT = /[:=%\\<"'&]|--|\/\/|[\w+/-][A-Z]|_[lt]|gh._|b_p|xox|sk-|earer/
/** A name in camel case, or a time. Passing over these spares a cold start the compiling of the patterns below. */
const HARMLESS = /^([a-z]{2,12}([A-Z][a-z]{1,12}\d?){1,3}|\d{4}-\d\d-\d\dT[\d:.]{8,12}Z)$/
/** A colon between digits is that of a time. */
const SEPARATOR = /[=<"']|--|\D:|:\D/

/** What stands before the `@` of a URL. A password may hold a slash, and the text may end before the `@`. */
const USERINFO =
  /(?<=\/\/)(?:[^\s/:"[]*:(?!\d+(?![^\s/?#"'),.;\\]))[^\s"]{1,256}(?=@)|[^\s/?#"]+(?=@)|[^\s/:"[]*:(?!\d)[^\s/"]+$)/g

/**
 * Credentials known by their look: what follows `Bearer` or curl's `-u`, JWTs, vendors' keys and PEM keys.
 * Gzipped text, which starts with `H4sI`, cannot be searched and goes too.
 */
const BARE =
  /(?<=\b(?:[Bb]earer|BEARER)[ +]{1,3})(?!(?:[Tt]okens?|[Aa]uth[a-z]*|scheme|realm|error|header|of|or|is|and)(?![\w+/~-]|\.\w))[\w.+/~=-]+|(?<= -u )[^\s:]+:\S+|(?<![\w-])(?:eyJ[\w-]+\.[\w.-]+|(?:H4sI|AIza|[sr]k_(?:live|test)_|sk-(?=[\w-]{20})|gh[opsu]_|github_pat_|xox[abp]-)[\w+/=-]+)|(?<=PRIVATE KEY-----)(?:[^-]+|-(?!-))+/g

const BASE64 = /(?<![\w+/-])(?:[\w+/-]{64,76}\r?\n)*[\w+/-]{8,}(?:\r?\n[\w+/-]*=)?=*/g

/** How many encodings may lie on top of one another. What lies deeper is hidden unseen. */
const MAX_LAYERS = 8

/**
 * The text without its credentials. Base64 that holds one goes whole, and escaped text that holds one is shown decoded.
 * @example scrubText('GET /a?token=x&page=2') // 'GET /a?token=[redacted]&page=2'
 */
export function scrubText(given: string, redact?: ReadonlySet<string>, layers = MAX_LAYERS): string {
  const text = withoutKnownValues(given)
  if (text.length < 5 || !SUSPECT.test(text) || HARMLESS.test(text)) return text
  if (layers < 0) return HIDDEN
  const bare = (text.includes('//') ? text.replace(USERINFO, HIDDEN) : text).replace(BARE, HIDDEN)
  const named = SEPARATOR.test(bare) ? hideNamedValues(bare, redact) : bare

  const decoded = unescaped(named)
  if (decoded !== named) {
    const clean = scrubText(decoded, redact, layers - 1)
    return clean === decoded ? named : clean
  }
  return named.replace(BASE64, (run: string, index: number) => {
    // Words, numbers and UUIDs are not worth decoding.
    if (!/.[A-Z]/.test(run)) return run
    const basic = /basic $/i.test(named.slice(Math.max(0, index - 6), index))
    // After a path or a prefix, the encoding may start at any of four places.
    for (let skip = /[/_-]/.test(run) ? 3 : 0; skip >= 0; skip--) {
      const inner = Buffer.from(run.slice(skip), 'base64').toString()
      if ((basic && inner.includes(':')) || scrubText(inner, redact, layers - 1) !== inner) return HIDDEN
    }
    return run
  })
}
