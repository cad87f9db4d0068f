import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as fc from 'fast-check'
import { newContact } from '../../functions/contacts/edits.ts'
import { toCsv } from '../../functions/contacts/files/exporter.ts'
import { toVcards } from '../../functions/contacts/files/vcard-writer.ts'
import { partialContact } from '../../functions/contacts/inputs.ts'
import { headword } from '../../functions/contacts/schema.ts'
import { oneLine } from '../../functions/contacts/settings.ts'
import { HttpError, sanitizeText } from '../../middleware/index.ts'
import { read } from './read.ts'

const unit = fc.constantFrom(
  ...'=+-@\'",;:|\\\n\t 0né李😀\u2028\ufffd',
  ...[':::', '1.5E+10', 'a@b.cd', 'tel:', '=3B', '=C3=A9', ','.repeat(8), '李'.repeat(20)],
  ...['\nEND:VCARD\nBEGIN:VCARD\n', '\u2028TEL:1'],
)
const text = fc.oneof(fc.constant(''), fc.string({ unit, maxLength: 8 }), fc.string({ unit, maxLength: 3 }))

/** Whatever the API can store, with only the fields that are set. */
const stored = fc
  .record({
    ...Object.fromEntries(
      ['firstName', 'lastName', 'companyName', 'address', 'city', 'county'].map((field) => [field, text]),
    ),
    phone1: fc.oneof(text, fc.constant('555')),
    phone2: fc.oneof(text, fc.constant('555')),
    email: fc.constantFrom('', '', 'a@b.cd', "=+'é@b.cd", '/o=a@b.cd'),
    website: fc.oneof(
      fc.constantFrom('', 'b.cd:80'),
      text.map((path) => `b.cd/${path.replace(/\s/g, '')}`),
    ),
    zip: fc.oneof(text, fc.constantFrom('8014', "'8014", "''1", '8014.0')),
    place: fc.oneof(
      fc.constantFrom({}, { state: 'NJ' }, { state: 'tx', country: 'US' }),
      fc.record({ state: fc.oneof(text, fc.constant('Texas')), country: fc.constant('NA') }),
    ),
  })
  .map(({ place, ...fields }) =>
    Object.fromEntries(
      Object.entries({ ...fields, ...place })
        .map(([field, value]) => [field, oneLine(sanitizeText(value), field)])
        .filter(([, value]) => value),
    ),
  )
  .filter((fields) => headword(fields) && partialContact.safeParse(fields).success)

const WRITERS = [toCsv, JSON.stringify, toVcards]

test('whatever the API can store survives an export and an import, in each format', async () => {
  const survives = async (fields) => {
    for (const write of WRITERS) {
      const file = write([newContact(fields)])
      assert.deepEqual(await read(file, { passedAsText: true, sentLength: Buffer.byteLength(file) }), [fields], file)
    }
  }
  const rowInAnAddress = { lastName: 'A', address: `${','.repeat(8)}a@b.cd${','.repeat(8)}\nB` }
  await fc.assert(fc.asyncProperty(stored, survives), { seed: 5, numRuns: 600, examples: [[rowInAnAddress]] })
})

test("a contact's text adds no property and no card to a vCard, and no line is too long", async () => {
  const namesIn = (fields) => {
    const lines = toVcards([newContact(fields)]).split(/\r\n|[\n\r\u2028\u2029]/)
    assert.ok(lines.every((line) => Buffer.byteLength(line) <= 75 && line.isWellFormed()))
    return lines.flatMap((line) => /^[^ ;:]+/.exec(line) ?? [])
  }
  const plain = (fields) => Object.fromEntries(Object.keys(fields).map((field) => [field, 'x']))
  const addsNothing = (fields) => assert.deepEqual(namesIn(fields), namesIn(plain(fields)))
  await fc.assert(fc.property(stored, addsNothing), { seed: 6, numRuns: 400 })
})

test('a mutated file gives a report or a 4xx', async () => {
  const contacts = (await fc.sample(stored, { seed: 7, numRuns: 4 })).map((fields, n) => ({
    ...newContact(fields),
    id: `id${n}`,
    createdAt: 'then',
    updatedAt: 'now',
  }))
  const files = [
    ...WRITERS.map((write) => write(contacts)),
    'Name;Phone 1 - Label;Phone 1 - Value;Address 1 - Formatted\r\nIda Marsh;* Fax ::: Home;1 ::: 2;"a\nb"\r\n',
    'BEGIN:VCARD\nVERSION:2.1\nN;CHARSET=UTF-8;QUOTED-PRINTABLE:=C3=\n=BC;A\nAGENT:\nBEGIN:VCARD\nEND:VCARD\n' +
      'a.TEL;PREF=1:tel:1\na.X-ABLabel:x\nADR;LABEL="x":;;1\nEND:VCARD\n',
  ]
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 3 }),
    fc.constantFrom(...'"\n\r,;:=\\ \0', 'END:VCARD\n', 'BEGIN:VCARD\n', '__proto__').map((mark) => Buffer.from(mark)),
  )
  const edit = fc.record({ at: fc.nat(), cut: fc.constantFrom(0, 0, 1, 7, 60, 10_000), piece })
  const outcomes = new Set()
  const survives = async (file, edits) => {
    let bytes = Buffer.from(file)
    for (const { at, cut, piece } of edits) {
      const from = at % (bytes.length + 1)
      bytes = Buffer.concat([bytes.subarray(0, from), piece, bytes.subarray(from + cut)])
    }
    try {
      for (const row of await read(bytes, { maxRows: 100 })) {
        outcomes.add(typeof row)
        if (typeof row === 'object') assert.ok(headword(row) && partialContact.safeParse(row).success)
      }
    } catch (error) {
      if (!(error instanceof HttpError) || error.statusCode >= 500) throw error
      outcomes.add('refused')
    }
  }
  const mutations = fc.asyncProperty(
    fc.constantFrom(...files),
    fc.array(edit, { minLength: 1, maxLength: 6 }),
    survives,
  )
  await fc.assert(mutations, { seed: 8, numRuns: 1200 })
  assert.deepEqual([...outcomes].sort(), ['object', 'refused', 'string'])
})
