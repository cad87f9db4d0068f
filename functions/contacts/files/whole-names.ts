// Splits a name that a file gives in one piece. Every word is kept.

const TITLE = /^(mr|mrs|ms|miss|mx|dr|prof|herr|frau|mme|sr|sra)\.?$/i
const PARTICLE = /^(van|von|de|del|della|der|den|di|da|do|dos|du|la|le|ter|ten|bin|al|el)$/i
const SUFFIX = /^(jr|sr|jnr|snr|ii|iii|iv|ph\.? ?d|m\.?d|mba|esq|cpa|dds|pmp|[bm]\.?sc)\.?$/i

/** Letters after a name, such as `RN`, `P.Eng.`, `LCSW-C` or `PharmD`: a short word with at least two capitals. */
const CREDENTIAL = /^(?!Mc|Mac|De|La|Le|Jo)(?=[\w.®-]{2,9}$)[A-Z][a-z.]*[A-Z]/

const LEGAL_FORM = new RegExp(
  [
    String.raw`[ ,](inc|incorporated|llc|l\.l\.c|llp|ltd|ltda|limited|plc|corp|corporation|company|gmbh.*|pty|sarl|srl|oyj?|aps|a/s|kft)\.?$`,
    String.raw`[ ,](s\.a|s\.l|s\.a\.s|s\.p\.a|s\.r\.[lo]|b\.v|n\.v|e\.v|a\.ş|z o\.o|& co|co\.(?=$))\.?$`,
    String.raw`^(ооо|оао|зао|тов) |株式会社|有限会社|合同会社|公司$|주식회사|\(주\)`,
  ].join('|'),
  'i',
)

/** Legal forms that are also names or initials, so they count only in capitals after a word that is not. */
const SHORT_LEGAL_FORM = /\p{Ll},? (AG|AB|AS|BV|NV|KG|SA|SAS|UG|LP)$/u

export const isCompanyName = (name: string): boolean => LEGAL_FORM.test(name) || SHORT_LEGAL_FORM.test(name)

/** The first and last name in `Ada King`, `King, Ada`, `Dr. Jan van der Berg Jr.`, `Lena Ortiz, CPA` or `山川 花子`. */
export function splitName(name: string): [first: string, last: string] {
  const [head = '', ...tails] = name.split(',').map((part) => part.trim())
  const words = head.split(/\s+/)
  // In `King, AJ` and `VAN BERG, ADA` the capitals are a first name.
  const isWholeName = words.length > 1 && /\p{Ll}/u.test(head) && !PARTICLE.test(words[0] ?? '')
  const isSuffix = (part: string, index: number): boolean =>
    part.split(' ').every((word) => SUFFIX.test(word) || ((isWholeName || index > 0) && CREDENTIAL.test(word)))
  const given = tails.filter((part, index) => part && !isSuffix(part, index))
  if (head && given.length === 1)
    return [given[0] ?? '', [head, ...tails.filter((part) => part && part !== given[0])].join(', ')]

  const after = name.slice(head.length)
  // Chinese, Japanese and Korean names start with the family name.
  if (/^[\p{sc=Han}\p{sc=Hangul}][^\sa-z]*\s+[^a-z]+$/iu.test(head))
    return [words.slice(1).join(' '), (words[0] ?? '') + after]
  let start = words.length - 1
  while (start > 1 && SUFFIX.test(words[start] ?? '')) start--
  while (start > 1 && PARTICLE.test(words[start - 1] ?? '') && !TITLE.test(words[start - 2] ?? '')) start--
  return start === 0 ? [name, ''] : [words.slice(0, start).join(' '), words.slice(start).join(' ') + after]
}
