import { isUtf8 } from 'node:buffer'
import { BadRequestError } from '../../../middleware/index.ts'
import { decode, encodingNamed, type Guess, guessEncoding } from './encodings.ts'
import { refuseOtherFormats } from './other-formats.ts'
import { quote } from './rows.ts'

export interface DecodeOptions {
  /** What the sender says the encoding is. A byte-order mark overrules it. */
  encoding?: string
  /** The gateway has already read the bytes as UTF-8, and replaced those that were not. */
  passedAsText?: boolean
  /**
   * The request's Content-Length. A longer body shows that bytes were replaced, because a replacement character takes
   * three bytes.
   */
  sentLength?: number
}

const REPLACED = Buffer.from('\ufffd')

const lineAt = (text: string, index: number): number => text.slice(0, index).split(/\r\n?|\n/).length

export const NAME_THE_ENCODING = 'Save it as UTF-8, or name its encoding, as in ?encoding=windows-1251.'
export const LOST_ON_THE_WAY =
  'has a character that was lost on the way: the file is not UTF-8, and the gateway reads this content type as ' +
  'UTF-8. Send it as application/octet-stream, or save it as UTF-8.'

/**
 * Detects a Unicode encoding from the byte-order mark. UTF-16 without a mark is detected by its zero bytes, since a
 * header is mostly ASCII.
 */
function unicodeEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4)
  if (start === 'fffe0000' || start === '0000feff') throw new BadRequestError('The file is UTF-32. Save it as UTF-8.')
  if (start.startsWith('efbbbf')) return 'utf-8'
  if (start.startsWith('fffe') || /^(?!00)..00(?!00)..00$/.test(start)) return 'utf-16le'
  if (start.startsWith('feff') || /^00(?!00)..00(?!00)..$/.test(start)) return 'utf-16be'
  return undefined
}

/**
 * Throws if the gateway damaged the file by decoding it as UTF-8. A file may legitimately contain U+FFFD, so it is
 * rejected only if its length or a damaged byte-order mark shows that bytes were replaced.
 */
function undoGateway(bytes: Buffer, sentLength: number = bytes.length): Buffer {
  // A UTF-16 byte-order mark becomes two replacement characters. If nothing else was replaced, the file is still
  // intact.
  const marked = bytes.subarray(0, 6).equals(Buffer.concat([REPLACED, REPLACED]))
  const rest = marked ? bytes.subarray(6) : bytes
  const damage = rest.indexOf(REPLACED)
  if (damage < 0 || (!marked && sentLength >= bytes.length)) return rest
  const before = rest.toString('latin1', 0, damage).replaceAll('\0', '')
  throw new BadRequestError(`Line ${lineAt(before, before.length)} ${LOST_ON_THE_WAY}`)
}

function decodeAs(encoding: string, bytes: Buffer): string {
  const text = decode(encoding, bytes)
  if (text !== undefined) return text
  throw new BadRequestError(`The file is not valid ${encoding}. It may be cut short, or in another encoding.`)
}

/** A file before it is decoded. A vCard may name an encoding for each of its values, so each reader decodes it. */
export interface OpenFile {
  /** In an encoding that is a superset of ASCII. */
  bytes: Buffer
  /** The encoding, if the file or its sender states it. */
  encoding?: string
  /** The encoding that `guessFor` chose, if one had to be guessed. */
  guess?: Guess
  /** A U+FFFD in the file may have been put there by the gateway. */
  mayBeDamaged: boolean
  /** Doubts about the decoding, for the report. */
  warnings: Set<string>
}

/** Refuses formats that cannot be imported, and converts the encodings that are no superset of ASCII to UTF-8. */
export function openFile(file: Uint8Array, { encoding: named, passedAsText, sentLength }: DecodeOptions): OpenFile {
  const sent = Buffer.from(file.buffer, file.byteOffset, file.byteLength)
  if (!unicodeEncoding(sent) && !/^utf-?16/i.test(named ?? '') && !sent.subarray(0, 3).equals(REPLACED))
    refuseOtherFormats(sent)
  let bytes = passedAsText ? undoGateway(sent, sentLength) : sent
  // Any other character beyond ASCII shows that the file was UTF-8 from the start.
  const mayBeDamaged = !!passedAsText && sentLength === undefined && !/[\x80-\ufffc]/.test(bytes.toString())
  let encoding = unicodeEncoding(bytes) ?? (named ? encodingNamed(named) : undefined)
  if (named && !encoding)
    throw new BadRequestError('The encoding is unknown. Use a name such as utf-8 or windows-1250.')
  // ISO-2022-JP is valid UTF-8 too, but announces itself with an escape sequence.
  if (!encoding && bytes.includes('\x1b$B')) encoding = 'iso-2022-jp'
  if (encoding && /^(utf-16|iso-2022)/.test(encoding)) {
    bytes = Buffer.from(decodeAs(encoding, bytes))
    encoding = 'utf-8'
  }
  if (bytes !== sent) refuseOtherFormats(bytes)
  return { bytes, encoding, mayBeDamaged, warnings: new Set() }
}

/** Guesses a file's encoding from the part of its bytes that needs one, and adds a warning that names the guess. */
export function guessFor(file: OpenFile, bytes: Buffer): string | undefined {
  file.guess = guessEncoding(bytes)
  if (!file.guess) return undefined
  const { encoding, examples } = file.guess
  file.warnings.add(
    `The file is not UTF-8. Its encoding was guessed to be ${encoding}, which gives words such as ${quote(examples)}. ` +
      `If they are wrong, name the right encoding with the encoding parameter, as in ?encoding=${encoding}.`,
  )
  return encoding
}

/** Converts every kind of line ending to a line feed. */
export function withLineFeeds(text: string): string {
  // DOS programs end a file with Ctrl-Z, and a file that was converted twice has two carriage returns.
  return text.slice(0, text.endsWith('\x1a') ? -1 : undefined).replace(/\r{1,2}\n|\r/g, '\n')
}

function toText(file: OpenFile): string {
  const { bytes } = file
  const encoding = file.encoding ?? (isUtf8(bytes) ? 'utf-8' : guessFor(file, bytes))
  if (encoding) return decodeAs(encoding, bytes)
  const text = bytes.toString()
  throw new BadRequestError(
    `The file is partly UTF-8, but line ${lineAt(text, text.indexOf('\ufffd'))} is not. ${NAME_THE_ENCODING}`,
  )
}

/** A file's text, without its byte-order marks. */
export function decodeFile(file: OpenFile): string {
  return withLineFeeds(toText(file).replace(/^\ufeff+/, ''))
}
