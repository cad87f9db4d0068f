// Decoding bytes, and guessing the encoding of a file that is not UTF-8.
import { isUtf8 } from 'node:buffer'
import iconv from 'iconv-lite'
import { detectAll } from 'jschardet'

/** What versions of the import before encoding detection assumed, and still the most likely encoding. */
export const WESTERN = 'windows-1252'

/** The encodings that are detected: those of Windows, and the others that address books are commonly saved in. */
const CANDIDATES = [
  ...[WESTERN, 'windows-1250', 'windows-1251', 'windows-1253', 'windows-1254', 'windows-1255', 'windows-1256'],
  ...['windows-1257', 'cp874', 'cp932', 'gb18030', 'cp949', 'big5', 'euc-jp', 'koi8-r', 'iso-8859-2'],
  ...['macintosh', 'cp850', 'cp866'],
]

/** The letters beyond a to z in each language that is written in Latin script. A word keeps to one of these. */
const ALPHABETS = [
  ...['àâçèéêëîïôùûüœÿ', 'äöüßé', 'áéíñóúüªº', 'àáâãçéêíóôõúªº', 'àçèéìíïòóùú', 'åæøé', 'åäöé', 'áæðéíóöúýþ', 'äõöüšž'],
  ...['áčďéěíňóřšťúůýž', 'áäčďéíľňóôšťúýž', 'ąćęłńóśźż', 'áéíóöőúüű', 'ăâîşţ', 'čćđšž', 'âçğıöşü'],
  ...['āčēģīķļņšūž', 'ąčęėįšūųž'],
].map((letters) => new RegExp(`^[a-z${letters}]+$`))

/** A word in another script: letters of that script alone. */
const OTHER_SCRIPT = new RegExp(
  `^(${['Cyrillic', 'Greek', 'Hebrew', 'Arabic', 'Thai'].map((name) => `\\p{scx=${name}}{2,}`).join('|')}|` +
    '[가-힣]+|[A-Z]*[\\p{scx=Han}\\u3041-\\u30ff]+|[\\uff66-\\uff9f]{3,})$',
  'u',
)

const MAX_SAMPLE_WORDS = 2000

/** The encoding's standard name, or undefined if it is unknown. */
export function encodingNamed(name: string): string | undefined {
  try {
    return new TextDecoder(name).encoding
  } catch {
    return /^(cp|ibm)-?\d{3}$/i.test(name) && iconv.encodingExists(name) ? name.toLowerCase() : undefined
  }
}

/** The text, or undefined if the encoding is unknown or the bytes are not valid in it. */
export function decode(encoding: string, bytes: Buffer): string | undefined {
  const name = encodingNamed(encoding)
  if (!name) return undefined
  // Node lacks the DOS code pages, and characters that Windows added to the East Asian encodings.
  if (/^(cp|ibm|euc-kr|big5)/.test(name)) {
    const text = iconv.decode(bytes, name)
    return text.includes('\ufffd') ? undefined : text
  }
  try {
    return new TextDecoder(name, { fatal: true }).decode(bytes)
  } catch {
    return undefined
  }
}

/** What a text of a file in `encoding` looks like when the file is read as Windows-1252 instead. */
export function misread(text: string, encoding: string): string {
  return decode(WESTERN, iconv.encode(text, encoding)) ?? text
}

const lowerCase = (text: string): string => text.replaceAll('İ', 'I').toLowerCase()

/** The runs of letters in a text. A symbol in the middle of a word stays in it, because it shows a wrong encoding. */
const wordsIn = (text: string): string[] =>
  text.split(/[ -@[-`{-~\s’´–・、]+/).map((word) => word.replace(/^[‘“„«€№]|[“”»…€®™°]$/g, ''))

function isWellSpelt(text: string): boolean {
  return wordsIn(text).every((word) => {
    if (/^[a-z]*$/i.test(word)) return true
    // An accented capital inside a word, or a capital after an accented small letter.
    if (/\p{Ll}[^\P{Lu}A-Z]|\p{L}[^\P{Lu}A-Z]\p{Ll}|[^\P{Ll}a-zß]\p{Lu}/u.test(word)) return false
    // Polish ń and Croatian ić in Windows-1252, where no Western language has these letters.
    if (/ñ(?![aeiouáéíóú])|iæ$/.test(word)) return false
    return ALPHABETS.some((alphabet) => alphabet.test(lowerCase(word))) || OTHER_SCRIPT.test(word)
  })
}

function isOneLanguage(text: string): boolean {
  const letters = lowerCase(wordsIn(text).join(''))
  return !/[a-z]/.test(letters) || ALPHABETS.some((alphabet) => alphabet.test(letters))
}

/** The distinct words that have bytes beyond ASCII. Headers, emails and numbers would only mislead the detector. */
function sampleOf(bytes: Buffer): Buffer[] {
  const words = new Set<string>()
  for (const [word] of bytes.toString('latin1').matchAll(/[\x40-\xff]+/g)) {
    if (word.length <= 400 && /[\x80-\xff]/.test(word)) words.add(word)
    if (words.size === MAX_SAMPLE_WORDS) break
  }
  return Array.from(words, (word) => Buffer.from(word, 'latin1'))
}

export interface Guess {
  encoding: string
  /** Some words as they read in that encoding, for a person to check. */
  examples: string
}

/**
 * The most likely encoding of bytes that are not UTF-8. Gives undefined for UTF-8 that is damaged or mixed with
 * another encoding, which no single encoding can read.
 *
 * The detector's statistics come from prose, and a short list of names misleads them. So its confidence is weighted by
 * the share of words that are well spelt and by whether they all fit one language. Windows-1252 has a head start that
 * shrinks as the evidence grows.
 */
export function guessEncoding(bytes: Buffer): Guess | undefined {
  const words = sampleOf(bytes)
  const sample = Buffer.concat(words.flatMap((word) => [word, Buffer.from(' ')]))
  const inUtf8 = words.filter((word) => isUtf8(word) && isWellSpelt(word.toString()))
  if (inUtf8.length > 0 && inUtf8.length >= words.length / 2) return undefined

  const detected = detectAll(sample, { detectEncodings: CANDIDATES, minimumThreshold: 0 })
  const guesses = CANDIDATES.flatMap((encoding) => {
    const text = decode(encoding, sample)
    if (text === undefined) return []
    const decoded = text.trim().split(' ')
    // Korean address books hardly use the Chinese characters that their encoding has.
    const isLikely = (word: string): boolean => isWellSpelt(word) && !(encoding === 'cp949' && /\p{sc=Han}/u.test(word))
    const wellSpelt = decoded.filter(isLikely).length / decoded.length
    const match = detected.find(
      ({ encoding: name }) => name && iconv.encodingExists(name) && iconv.decode(sample, name) === text,
    )
    // Icelandic letters more often stand for Turkish or Czech ones.
    const headStart = encoding === WESTERN && !/[ýþð]/i.test(text) ? 1.3 + 2 / Math.sqrt(words.length || 1) : 1
    const score =
      ((match?.confidence ?? 0) + 0.01) * (wellSpelt + 0.1) ** 3 * (isOneLanguage(text) ? 1.5 : 1) * headStart
    return { encoding, score, examples: decoded.slice(0, 3).join(' ') }
  })
  return guesses.sort((a, b) => b.score - a.score).find(({ encoding }) => decode(encoding, bytes) !== undefined)
}
