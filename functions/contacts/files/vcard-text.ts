// From the bytes of a vCard's property to its text.
import { isUtf8 } from 'node:buffer'
import { guessFor, NAME_THE_ENCODING, type OpenFile } from './decode.ts'
import { decode, WESTERN } from './encodings.ts'
import { RowProblem } from './rows.ts'
import { cardsIn, type Property, SPRAWLING } from './vcard-syntax.ts'

export interface Decoded {
  /** Split at the semicolons that are not escaped, if the property has parts. */
  parts: string[]
  /** The parts as earlier versions of the import decoded them, if that may differ. */
  formerParts?: string[]
  fault?: string
}

export type Decoder = (property: Property, version: string) => Decoded

const STRUCTURED = /^(N|ADR|ORG)$/

function fromQuotedPrintable({ name, raw }: Property): string {
  // An encoded semicolon is literal text, unless the program has also encoded the semicolons that separate the parts.
  const isText = name === 'ORG' || (STRUCTURED.test(name) && raw.includes(';'))
  return raw
    .replace(/=$/, '')
    .replace(/=([0-9A-F]{2})/gi, (_, hex: string) =>
      isText && /3B/i.test(hex) ? '\\;' : String.fromCharCode(Number.parseInt(hex, 16)),
    )
}

function toParts(text: string, name: string, version: string): string[] {
  // In version 2.1, a backslash is literal except before a semicolon, a comma or a colon.
  const marks = version === '2.1' ? /\\[;,:]|;/g : /\\[\\;,:"nN]|;/g
  const parts = ['']
  let from = 0
  for (const { 0: mark, index } of text.matchAll(marks)) {
    parts[parts.length - 1] += text.slice(from, index)
    from = index + mark.length
    if (mark === ';' && STRUCTURED.test(name) && parts.length < 10) parts.push('')
    else parts[parts.length - 1] += /n/i.test(mark) ? '\n' : mark.slice(-1)
  }
  parts[parts.length - 1] += text.slice(from)
  return parts
}

function bytesOf(property: Property): Buffer {
  const isBase64 = /^(b|base64)$/i.test(property.parameters.get('ENCODING') ?? '')
  const text = property.quotedPrintable ? fromQuotedPrintable(property) : property.raw
  return Buffer.from(text, isBase64 ? 'base64' : 'latin1')
}

/** The values of a file that are not UTF-8 and name no charset. One guess for them all has the most evidence. */
function undeclaredBytes(text: string): Buffer {
  const pieces: Buffer[] = []
  for (const card of cardsIn(text)) {
    for (const property of card instanceof RowProblem ? [] : card.properties) {
      if (property.parameters.has('CHARSET') || SPRAWLING.test(property.name)) continue
      const bytes = bytesOf(property)
      if (!isUtf8(bytes)) pieces.push(bytes, Buffer.from('\n'))
    }
    if (pieces.length > 4000) break
  }
  return Buffer.concat(pieces)
}

/** Makes the decoder of one file's properties. `text` is the file with a character for each byte. */
export function decoderOf(file: OpenFile, text: string): Decoder {
  const { encoding } = file
  // An editor that saves a file as UTF-8 leaves its CHARSET parameters as they were.
  const isAllUtf8 = encoding ? encoding === 'utf-8' : isUtf8(file.bytes)
  let guessed: string | undefined
  return (property, version) => {
    const { name, parameters, quotedPrintable, raw } = property
    const bytes = bytesOf(property)
    const isResaved = isAllUtf8 && /[\x80-\xff]/.test(raw)
    const charset = isResaved ? 'utf-8' : (parameters.get('CHARSET') ?? (quotedPrintable ? undefined : encoding))
    let value = decode(charset ?? 'utf-8', bytes) ?? (encoding && decode(encoding, bytes))
    let former: string | undefined
    if (value === undefined && !charset) {
      guessed ??= guessFor(file, undeclaredBytes(text)) ?? ''
      value = decode(guessed, bytes)
      former = decode(WESTERN, bytes)
    }
    if (quotedPrintable === 'undeclared') {
      file.warnings.add('Some values look like quoted-printable text but are not labelled so. They were decoded.')
      former = raw
    }
    const fault = `cannot be read as ${charset?.slice(0, 40) ?? (guessed || 'UTF-8')}. ${NAME_THE_ENCODING}`
    return {
      parts: toParts(value ?? bytes.toString(), name, version),
      formerParts: former === undefined ? undefined : toParts(former, name, version),
      fault: value === undefined ? fault : undefined,
    }
  }
}
