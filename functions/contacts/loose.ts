// The forms in which search compares names. Unlike `fold`, these are never stored, so they can change freely.
import { fold } from './fold.ts'

/** Apostrophes, hyphens, quotes, full stops and spaces, which people type or leave out as they please. */
const SEPARATORS = /[\s\p{Pd}'`‘ʼʻʾʿ′"“”„«».·・]+/u

/** The vowel marks of Hebrew and Arabic, the Arabic stretching line, soft hyphens and invisible joiners. */
const OPTIONAL_MARKS = /[\u0591-\u05bd\u05bf-\u05c7]|[\u064b-\u065f]|\u0670|[\u00ad\u0640]|[\u200b-\u200f]/g

/** Letters that Arabic and Persian keyboards give in place of one another. */
const SAME_LETTERS: Record<string, string> = { ة: 'ه', ى: 'ي', ی: 'ي', ک: 'ك', ٱ: 'ا' }

/** The words of a name without case, accents, vowel marks or punctuation. Katakana becomes hiragana. */
export function looseWords(text: string): string[] {
  const folded = fold(text)
  const plain = /^[ -~]*$/.test(folded)
    ? folded
    : folded
        .normalize('NFD')
        .replace(OPTIONAL_MARKS, '')
        .normalize('NFC')
        .replace(/[ةىیکٱ]/g, (letter) => SAME_LETTERS[letter] ?? letter)
        .replace(/[ァ-ヶ]/g, (letter) => String.fromCharCode(letter.charCodeAt(0) - 0x60))
  return plain.split(SEPARATORS).filter(Boolean)
}

/** A name as one word, so that `O'Brien`, `O Brien` and `OBrien` are equal. */
export const loose = (text: string): string => looseWords(text).join('')
