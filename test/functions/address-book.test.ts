import assert from 'node:assert/strict'
import { describe, test } from 'node:test'
import { csv, one, read } from './read.ts'

const ZOE = {
  firstName: 'Zoë',
  lastName: 'O’Brien',
  email: 'zoe@example.com',
  companyName: 'Mill, Cog; "Sons" €',
  state: 'NJ',
  zip: '07102',
}
const BOB = { firstName: 'Bob', lastName: 'B', email: 'bob@example.com' }
const TABLE = [Object.keys(ZOE), Object.values(ZOE), [...Object.values(BOB), '', '', '']]

const withHeader = (...names) => csv(TABLE.with(0, names))
const JSON_FILE = JSON.stringify([ZOE, BOB], null, 2)

const ENCODINGS = {
  'UTF-8': (text) => text,
  'UTF-8 with a mark': (text) => `\ufeff${text}`,
  'UTF-8 with two marks': (text) => `\ufeff\ufeff${text}`,
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (text) => Buffer.from(text, 'utf16le'),
  'Windows-1252': (text) => Buffer.from(text.replace('’', '\x92').replace('€', '\x80'), 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'bare CR': (text) => text.replaceAll('\n', '\r'),
  'CR CR LF': (text) => text.replaceAll('\n', '\r\r\n'),
  'mixed line ends': (text) => text.replace('\n', '\r\n'),
  'no last line end': (text) => text.trimEnd(),
  'blank lines around': (text) => `\n\n${text}\n \n`,
  'a closing Ctrl-Z': (text) => `${text}\x1a`,
  'decomposed accents': (text) => text.normalize('NFD'),
}

const LAYOUTS = {
  semicolons: csv(TABLE, ';'),
  tabs: csv(TABLE, '\t'),
  pipes: csv(TABLE, '|'),
  'a sep= line': `sep=;\n${csv(TABLE, ';')}`,
  'a space after each comma': csv(TABLE, ', '),
  'spaces around each comma': csv(TABLE, ' , '),
  'a title above the header': `[Draft] Our "contacts, 2031\nEmail,list,,\n\n${csv(TABLE)}`,
  'empty rows': csv([TABLE[0], [''], TABLE[1], ['', '', ''], TABLE[2], ...Array(30_000).fill(['', '', ''])]),
  'short and long rows': csv([TABLE[0], [...TABLE[1], '', ' '], Object.values(BOB)]),
  'a closing delimiter': csv(TABLE, ',', ',\n'),
  'an index column': csv(TABLE.map((cells, index) => [index ? String(index) : '', ...cells])),
  'columns in another order': csv(TABLE.map((cells) => cells.toReversed())),
  'the header again': csv([TABLE[0], TABLE[1], TABLE[0], TABLE[2]]),
  'headers in snake case': withHeader('first_name', 'last_name', 'email', 'company_name', 'province', 'postal'),
  'headers in capitals and with spaces': withHeader(
    ' GIVEN NAME ',
    'Surname',
    'E-Mail',
    'Company',
    'State/Province',
    'ZIP\u00a0Code',
  ),
  'a zip that lost its zero': csv(TABLE).replace('07102', '7102'),
  'a zip as a formula': csv(TABLE).replace('07102', '"=""07102"""'),
  'a zip after an apostrophe': csv(TABLE).replace('07102', "'07102"),
  'a state in full-width letters': csv(TABLE).replace('NJ', 'ＮＪ'),
  'a state spelt out': csv(TABLE).replace('NJ', 'new jersey'),
  'JSON with other names, nulls and numbers': JSON.stringify([
    { ...ZOE, zip: undefined, 'Postal Code': 7102 },
    { first_name: ' Bob ', surname: 'B', EMAIL: BOB.email, city: null, web: '' },
  ]),
}

describe('a file gives the same contacts when saved', () => {
  for (const [name, save] of Object.entries(ENCODINGS)) {
    test(`with ${name}`, async () => {
      for (const text of [csv(TABLE), JSON_FILE]) assert.deepEqual(await read(save(text)), [ZOE, BOB])
    })
  }
  for (const [name, file] of Object.entries(LAYOUTS)) {
    test(`with ${name}`, async () => assert.deepEqual(await read(file, { maxRows: 5000 }), [ZOE, BOB]))
  }
})

const NAME = { 'First Name': 'Bob', 'Last Name': 'B' }

test("Outlook's columns: one whole address, the first two phones, the first email", async () => {
  const rows = await one({
    ...NAME,
    'Middle Name': 'M',
    'E-mail Address': '',
    'E-mail 2 Address': BOB.email,
    'Home Phone': '3',
    'Business Phone': '2',
    'Mobile Phone': '1',
    'Business Fax': '4',
    Company: 'Mill',
    'Business Street': '',
    'Business Country/Region': 'Germany',
    'Home Street': '1 Mill Ln\nFlat 2',
    'Home City': 'Erie',
    'Home State': 'Pennsylvania',
    'Home Postal Code': '16501',
    'Home Country/Region': 'United States of America',
    'Web Page': 'mill.example',
  })
  assert.deepEqual(rows, [
    {
      ...BOB,
      firstName: 'Bob M',
      phone1: '1',
      phone2: '2',
      companyName: 'Mill',
      address: '1 Mill Ln\nFlat 2',
      city: 'Erie',
      state: 'PA',
      zip: '16501',
      country: 'US',
      website: 'mill.example',
    },
  ])
  assert.deepEqual(rows.ignored, ['Home Phone', 'Business Fax', 'Business Country/Region'])
})

test("both generations of Google's columns, with several values in a cell", async () => {
  const shared = {
    'E-mail 1 - Label': '* Home',
    'E-mail 1 - Value': `${BOB.email} ::: other@example.com`,
    'Phone 1 - Value': '+44 1 ::: +44 2',
    'Address 1 - Street': '1 Mill Ln ::: 9 Rue Haute',
    'Address 1 - City': 'Leeds ::: Lyon',
    'Address 1 - Region': ' ::: Rhône',
    'Address 1 - Postal Code': 'LS1 1AA ::: 69001',
    'Address 1 - Country': 'UK ::: FR',
    'Website 1 - Value': 'https://mill.example',
  }
  const expected = {
    ...BOB,
    companyName: 'Mill',
    phone1: '+44 1',
    phone2: '+44 2',
    address: '1 Mill Ln',
    city: 'Leeds',
    zip: 'LS1 1AA',
    country: 'GB',
    website: 'https://mill.example',
  }
  assert.deepEqual(
    await one({
      Name: 'Bob B',
      'Given Name': 'Bob',
      'Family Name': 'B',
      'Organization 1 - Name': 'Mill',
      'Organization 1 - Title': 'Boss',
      ...shared,
    }),
    [expected],
  )
  assert.deepEqual(await one({ ...NAME, 'Phonetic First Name': 'Bop', 'Organization Name': 'Mill', ...shared }), [
    expected,
  ])
})

test('country names become codes, and the default fills in only for a row without one', async () => {
  const placeOf = async (country, state = '', options = undefined) =>
    (await one({ ...NAME, email: BOB.email, country, state }, options))[0]
  for (const [name, code] of Object.entries({
    'U.S.A.': 'US',
    'the netherlands': 'NL',
    Deutschland: 'DE',
    "Côte d'Ivoire": 'CI',
    Scotland: 'GB',
    CAN: 'CA',
    'South Korea': 'KR',
    Georgia: 'GE',
    fr: 'FR',
  })) {
    assert.equal((await placeOf(name, '', { country: 'AU' })).country, code, name)
  }
  assert.partialDeepStrictEqual(await placeOf('', 'Washington', { country: 'United Kingdom' }), {
    country: 'GB',
    state: 'Washington',
  })
})

test('a row that is ambiguous is rejected with its cause, and the next is still read', async () => {
  const header = 'First Name,Last Name,Email,Surname,Phone\n'
  for (const [row, cause] of [
    ['A,B, Jr,a@example.com,,1', /^2: The row has 6 cells, but the header has 5/],
    ['"A,B,a@example.com,,1\nC",D,c@example.com,,1', /^2: A quote in "First Name" is not closed/],
  ]) {
    const [problem, next] = await read(`${header}${row}\nBob,B,${BOB.email}\n`)
    assert.match(problem, cause)
    assert.deepEqual(next, BOB)
  }
  assert.deepEqual(await read(JSON.stringify([null, BOB])), ['1: A contact must be a JSON object.', BOB])
})

test('a file that cannot be read as a whole is refused with its cause', async () => {
  const bytes = (name) => Buffer.from(`First Name,Last Name,Email\n${name},B,a@example.com`, 'latin1')
  for (const [file, cause, options] of [
    ['', /is empty/],
    ['Bob,B,bob@example.com', /No header row/],
    ['City,Zip\nErie,16501', /No header row .* Row 1 has "City", "Zip"/],
    [`${csv(TABLE)}"Cut,short`, /Row 4 opens a quote/],
    [JSON_FILE.slice(0, -9), /not valid JSON/],
    [`// exported today\n${JSON_FILE}`, /not valid JSON. Look for a comment/],
    ['{"contacts":[]}', /must be an array/],
    ['PK\x03\x04…', /Excel workbook/],
    [bytes('Zo\xc3\xab \xe9'), /partly UTF-8, but line 2 is not/],
    [csv(TABLE), /encoding is unknown/, { encoding: 'klingon' }],
    [csv(TABLE), /default country "Atlantis"/, { country: 'Atlantis' }],
    [`${csv(TABLE) + '\n'.repeat(1e6)}x`, /empty ones included/, { maxRows: 10 }],
  ]) {
    await assert.rejects(read(file, options), cause)
  }
  assert.equal((await read(bytes('\xc8\xe2\xe0\xed'), { encoding: 'windows-1251' }))[0].firstName, 'Иван')
})

test('a row needs just one of a name, a company, an email or a phone', async () => {
  const header = 'First Name,Last Name,Company,Email,Phone,City\n'
  assert.deepEqual(await read(`${header}A,\n,B\n,,C\n,,,d@example.com\n,,,,5\n,,,,,Erie`), [
    { firstName: 'A' },
    { lastName: 'B' },
    { companyName: 'C' },
    { email: 'd@example.com' },
    { phone1: '5' },
    '7: It has no name, company, email or phone.',
  ])
})

test('a note below the rows, or the header again, does not become a contact', async () => {
  const [first, note, ...rest] = await read('Name,Phone\nBob,\nNAME, phone\n1 contact exported\nIda,')
  assert.deepEqual([first, rest], [{ firstName: 'Bob' }, [{ firstName: 'Ida' }]])
  assert.match(note, /^4: "1 contact exported" has no ",", so it looks like a note/)
})

test('a row without an email is known by its name, company and phones, however they are written', async () => {
  const rows = await read(
    'First,Last,Company,Phone1,Phone2\nZoë,Li,Mill,555-0101,555 0102\nZOE  LI,,mill,(555) 0102,5550101\n' +
      'Zoë,Li,Mill,555-0101\nZoë,Li,,555-0101,555 0102\n,,Zoë Li,555-0101,555 0102',
  )
  assert.deepEqual(
    rows.filter((row) => typeof row === 'string'),
    ['3: The same name, company and phones as row 2.'],
  )
})

test('a header is found with few known columns, but a word in a title or in the data is not taken for one', async () => {
  for (const file of [
    `Email\n${BOB.email}`,
    `Contacts\n\nEmail;Notes\n${BOB.email};x`,
    `Email\nEmail,Notes\n${BOB.email},${'x'.repeat(70_000)}`,
    `Sent, as agreed, by post, today\nName,Email,Notes\n,${BOB.email},Mobile`,
    `Email,"Any\nname",Last\n${BOB.email},x`,
  ]) {
    assert.deepEqual(await read(file), [{ email: BOB.email }], file.slice(0, 60))
  }
  assert.deepEqual(await read(`Email,"First\nName","Last\nName"\n${BOB.email},Bob,B`), [BOB])
  await assert.rejects(read('Osoba,Rodzaj\nOla,dom\nJan,Mobile\nEwa,dom'), /Row 1 has "Osoba", "Rodzaj".*\?columns=/)
})

test('a long header is read whole, or refused for its length', async () => {
  const wide = (length) => `First,Last,${'x'.repeat(length)},Email\nBob,B,,${BOB.email}`
  assert.deepEqual(await read(`${'title '.repeat(5000)}\n${wide(60_000)}`), [BOB])
  await assert.rejects(read(wide(70_000)), { statusCode: 413, message: /too long for a header/ })
})

test('an open quote is told from an address or a note with lines and commas', async () => {
  const rowsOf = (cell, name = 'Address') => read(`First,Email,${name},Phone\nA,,${cell}`)
  for (const name of ['Address', 'Notes']) {
    for (const cell of ['"Shop @ Mall, 1, 2, 3\nElm St",1', '"Ask, or mail:\nbob@example.com, any day, or two",1'])
      assert.equal((await rowsOf(cell, name))[0].phone1, '1', cell)
    for (const cell of ['"1 Elm,1\nB,b@example.com,2 Oak",2', '"1 Elm,1\nB,,2 Oak,2\nC,,3",3', '"1,1\nB,,"2 Oak",2'])
      assert.match((await rowsOf(cell, name))[0], /is not closed/, cell)
  }
})

test('U+FFFD is a character, unless the gateway may have put it there', async () => {
  const file = 'First,Notes\nA,Caf\ufffd\nZo\ufffd,'
  const whole = [{ firstName: 'A' }, { firstName: 'Zo\ufffd' }]
  const sentLength = Buffer.byteLength(file)
  assert.deepEqual(await read(file, { passedAsText: true, sentLength }), whole)
  assert.deepEqual(await read(`${file}é`, { passedAsText: true }), whole)
  await assert.rejects(read(file, { passedAsText: true, sentLength: sentLength - 4 }), /Line 2 .* lost on the way/)
  const [first, second] = await read(file, { passedAsText: true })
  assert.deepEqual(first, whole[0])
  assert.match(second, /^3: "First" has a character that was lost/)
})
