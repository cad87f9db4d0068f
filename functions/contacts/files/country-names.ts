// Country names in any language, as ISO 3166 codes.
import iso from 'i18n-iso-countries'
import { isCountryCode } from '../countries.ts'
import { fold } from '../fold.ts'
import { remembering } from './remembering.ts'

/** A name without what varies between spellings. `Korea, Republic of` is read as `Republic of Korea`. */
const simplify = (name: string): string =>
  fold(name)
    .replace(/^([^,]+), (.+ of(?: the)?)$/, '$2 $1')
    .replace(/\bthe\b/g, '')
    .replaceAll('&', 'and')
    .replace(/\bst\b/g, 'saint')
    .replace(/[^\p{L}\p{M}\d]/gu, '')

/** Everyday names that no standard lists, and the vehicle codes that Europeans write in addresses. */
const OTHER_NAMES =
  'GB England,GB Scotland,GB Wales,GB Northern Ireland,GB Britain,NL Holland,VN Viet Nam,GB Großbritannien,' +
  'GB Grande-Bretagne,GB Gran Bretaña,GB Gran Bretagna,GB Groot-Brittannië,GB Velká Británie,GB Angleterre,GB Inglaterra,' +
  'TW Republic of China,CN PRC,SA KSA,CD DRC,DE BRD,RU РФ,MM Burma,SZ Swaziland,MK Macedonia,CV Cabo Verde,' +
  "KP Democratic People's Republic of Korea,CH Swiss,AT A,BE B,DE D,ES E,FR F,HU H,IT I,LU L,NO N,PT P,SE S,LI FL,SI SLO"

/** Words in official names that everyday names leave out, as in `Kingdom of Norway` or `Kyrgyz Republic`. */
const FORM_OF_STATE =
  /\b(\w*repub+li\w*|rep|kingdom|konigreich|royaume|reino|regno|koninkrijk|del?|du|di|state|federal|federative|federation|confederation|commonwealth|principality|grand duchy|sultanate|islamic|socialist|democratic|people'?s|arab|sar|of|the)\b/g

type Index = Map<string, string[]>

/** For each name, the code that it stands for in each list that has it. */
function indexOf(lists: Record<string, string | string[]>[]): Index {
  const index: Index = new Map()
  for (const [code, names] of lists.flatMap((list) => Object.entries(list))) {
    for (const name of new Set([names].flat().map(simplify))) index.set(name, [...(index.get(name) ?? []), code])
  }
  index.delete('')
  return index
}

/** A language's names from ICU, which Node includes, and from i18n-iso-countries, which has more official names. */
function namesIn(language: string): Record<string, string[]> {
  const listed: Record<string, string[]> = iso.getNames(language, { select: 'all' })
  const styles = (['long', 'short'] as const).map((style) => new Intl.DisplayNames(language, { type: 'region', style }))
  return Object.fromEntries(
    Object.keys(iso.getAlpha2Codes()).map((code) => [
      code,
      [...(listed[code] ?? []), ...styles.map((names) => names.of(code) ?? code)],
    ]),
  )
}

let english: Index | undefined
let otherLanguages: Index | undefined

function englishIndex(): Index {
  english ??= indexOf([
    namesIn('en'),
    iso.getAlpha2Codes(),
    ...OTHER_NAMES.split(',').map((entry) => ({ [entry.slice(0, 2)]: entry.slice(3) })),
  ])
  return english
}

function lookUp(name: string): string[] {
  const letters = fold(name).replaceAll('.', '')
  if (isCountryCode(letters)) return [letters.toUpperCase()]
  const key = simplify(name)
  const inEnglish = englishIndex().get(key)
  if (inEnglish) return [...new Set(inEnglish)]
  // Two Latin letters that are no code, as in `n/a`, are no name either.
  if (/^[a-z]{0,2}$/.test(key)) return []
  const languages = (): string[] => Intl.DisplayNames.supportedLocalesOf([...iso.getSupportedLanguages(), 'zh-Hant'])
  otherLanguages ??= indexOf(languages().map(namesIn))
  // Where languages disagree about a name, the majority decides.
  const votes = [...Map.groupBy(otherLanguages.get(key) ?? [], (code) => code)]
  const most = Math.max(...votes.map(([, list]) => list.length))
  return votes.filter(([, list]) => list.length === most).map(([code]) => code)
}

/** `Kingdom of Norway` by its last word, and `Slovak Republic` by the start of `Slovakia`. */
function lookUpOfficial(name: string): string[] {
  const short = fold(name).replace(FORM_OF_STATE, '')
  const key = simplify(short)
  if (key.length < 4 || short === fold(name)) return []
  const codes = lookUp(short.trim())
  if (codes.length > 0) return codes
  return [...new Set([...englishIndex()].flatMap(([other, codes]) => (other.startsWith(key) ? codes : [])))]
}

/** `Germany (DE)` or `Schweiz / Suisse`, if every part names the same country; or `Korea (South)` turned round. */
function lookUpParts(name: string): string[] {
  const parts = name.split(/[()/,]| - /).filter((part) => part.trim().length > 1)
  if (parts.length < 2) return []
  const reversed = lookUp(parts.toReversed().join(' '))
  if (reversed.length > 0) return reversed
  const [first = [], ...others] = parts.map((part) => lookUp(part.trim()))
  return first.filter((code) => others.every((codes) => codes.includes(code)))
}

const cachedCodes = /* @__PURE__ */ remembering(1000, (name) => {
  let codes = lookUp(name)
  if (codes.length === 0) codes = lookUpOfficial(name)
  if (codes.length === 0) codes = lookUpParts(name)
  return codes
})

/** The codes that a country's name or code may stand for: none if it is unknown, several if it is ambiguous. */
export function countryCodes(name: string): string[] {
  return name.length > 100 ? [] : cachedCodes(name)
}
