import assert from 'node:assert/strict'
import { test } from 'node:test'
import * as fc from 'fast-check'
import iconv from 'iconv-lite'
import { readAddressBook } from '../../functions/contacts/files/address-book.ts'
import { countryCodes } from '../../functions/contacts/files/country-names.ts'
import { combine, MAX_WARNINGS } from '../../functions/contacts/files/report.ts'
import { partialContact } from '../../functions/contacts/inputs.ts'
import { csv, one, read } from './read.ts'

const card = (...lines) => ['BEGIN:VCARD', 'VERSION:3.0', ...lines, 'END:VCARD', ''].join('\r\n')

test('the encoding of a CSV, JSON or vCard file is guessed, and a warning names it', async () => {
  for (const [encoding, names] of [
    ['windows-1252', 'Zoë Müller,José Muñoz,Søren Lefèvre'],
    ['windows-1252', 'Þór Guðmundsson'],
    ['windows-1250', 'Jiří Dvořák,Šárka Němcová'],
    ['windows-1250', 'Łukasz Wałęsa'],
    ['iso-8859-2', 'Tomáš Růžička'],
    ['windows-1251', 'Иван Петров'],
    ['koi8-r', 'Иван Петров'],
    ['windows-1253', 'Νίκος Παπαδόπουλος'],
    ['windows-1255', 'דוד כהן'],
    ['windows-1256', 'محمد أحمد'],
    ['windows-1257', 'Rūta Kazlauskienė,Jānis Bērziņš'],
    ['cp932', '花子 山川,太郎 佐藤,能 表'],
    ['gb18030', '明 王,伟 张,秀英 刘'],
    ['big5', '志明 陳,淑芬 林'],
    ['cp949', '민준 김,똠 박'],
    ['macintosh', 'Renée Müller,Jörg Lefèvre'],
    ['cp850', 'Jürgen Müller,Jörg Bär'],
  ]) {
    const people = names.split(',').map((name) => name.split(' '))
    const expected = people.map(([firstName, lastName]) => ({ firstName, lastName }))
    const cards = people.map(([first, last]) => card(`N:${last};${first}`)).join('')
    for (const text of [csv([['First', 'Last'], ...people]), JSON.stringify(expected), cards]) {
      const rows = await read(iconv.encode(text, encoding))
      assert.deepEqual(rows, expected, encoding)
      assert.match(rows.warnings[0].message, new RegExp(`guessed to be ${encoding}.*\\?encoding=`))
    }
    assert.deepEqual((await read(iconv.encode(cards, encoding), { encoding })).warnings, [])
  }
  assert.deepEqual(await read('First,Last\n\x1b$B2V;R\x1b(B,Li'), [{ firstName: '花子', lastName: 'Li' }])
})

test('a country is found by its name in any language, and a word that is no country is not', () => {
  for (const [code, names] of Object.entries({
    DE: 'D|DE.|ＤＥ|Niemcy|Германия|ドイツ|德国|독일|ألمانيا|Federal Republic of Germany|Germany (DE)|Bundesrepublik Deutschland',
    CH: 'Schweiz / Suisse|Svizzera|Swiss Confederation',
    GB: 'U.K.|Storbritannien|Velká Británie|Great Britain',
    KR: 'Korea, Republic of|대한민국|Korea (South)',
    KP: "Korea, Democratic People's Republic of",
    SK: 'Slovak Republic|Slovensko',
    NO: 'Kingdom of Norway|Norge',
    TW: '台灣|Republic of China',
    CD: 'Congo, The Democratic Republic of the',
    LC: 'St. Lucia',
    HK: 'Hong Kong SAR',
    IS: 'Island',
    '': 'n/a|none|null|unknown|other|Europe|TBD|-|Atlantis|Republic|United|Germany / France',
  })) {
    for (const name of names.split('|')) assert.equal(countryCodes(name).join(), code, name)
  }
})

test('every word of a name is kept, in CSV, JSON and vCard', async () => {
  const parts = { 'Name Prefix': 'Dr.', First: 'Mary', 'Middle Name': 'Ann Jo', Last: 'Quill', Suffix: 'Jr.' }
  const whole = [{ firstName: 'Dr. Mary Ann Jo', lastName: 'Quill Jr.' }]
  for (const rows of [
    await one(parts),
    await read(JSON.stringify([parts])),
    await read(card('N:Quill;Mary;Ann,Jo;Dr.;Jr.')),
  ])
    assert.deepEqual([rows, rows.warnings], [whole, []])
  assert.deepEqual(await read(card('N:Quill;Mary', 'FN:Mary Ann Quill') + card('N:;Ida', 'FN:Ida Marsh')), [
    { firstName: 'Mary Ann', lastName: 'Quill' },
    { firstName: 'Ida', lastName: 'Marsh' },
  ])
  assert.deepEqual(await read(card('N:Quill;Mary', 'FN:Dr. Mary Ann Jo Quill Jr.')), whole)
  assert.deepEqual(await one({ Nombre: 'Ana', 'Primer apellido': 'García', 'Segundo apellido': 'García' }), [
    { firstName: 'Ana', lastName: 'García García' },
  ])
  assert.deepEqual(await one({ Nickname: 'Gran', Tel: '1' }), [{ firstName: 'Gran', phone1: '1' }])
})

test('a whole name may end in letters, start with the family name, or be a company', async () => {
  for (const [Name, expected] of Object.entries({
    'Lena Ortiz, RN, BSN': 'Lena/Ortiz, RN, BSN/',
    'Lena Ortiz, P.Eng.': 'Lena/Ortiz, P.Eng./',
    'Ortiz, Lena, CPA': 'Lena/Ortiz, CPA/',
    'King, Jr., Martin': 'Martin/King, Jr./',
    'King, AJ': 'AJ/King/',
    'GARCIA LOPEZ, ANA': 'ANA/GARCIA LOPEZ/',
    'García López, Ana': 'Ana/García López/',
    '김 민준': '민준/김/',
    '山川　はなこ': 'はなこ/山川/',
    'Voss Tea GmbH': '//Voss Tea GmbH',
    'Marsh, Brandt & Co.': '//Marsh, Brandt & Co.',
    'Voss GmbH & Co. KG': '//Voss GmbH & Co. KG',
    'Nordlys AB': '//Nordlys AB',
    '株式会社 山川': '//株式会社 山川',
  })) {
    for (const [row] of [await one({ Name, Tel: '1' }), await read(card(`FN:${Name}`))])
      assert.equal([row.firstName, row.lastName, row.companyName].join('/'), expected)
  }
})

test('columns are known in more languages, and inside longer names', async () => {
  const cells = ['Ida', 'Marsh', 'Mill', 'ida@example.com', '555-0101', 'Erie']
  const expected = {
    firstName: 'Ida',
    lastName: 'Marsh',
    companyName: 'Mill',
    email: cells[3],
    phone1: cells[4],
    city: 'Erie',
  }
  for (const header of [
    'Jméno,Příjmení,Společnost,E-mail,Mobilní telefon,Město',
    'Imię,Nazwisko,Firma,Adres e-mail,Telefon służbowy,Miasto',
    'Förnamn,Efternamn,Företag,E-post,Telefon hem,Stad',
    'Ad,Soyad,Şirket,E-posta,Cep Telefonu,Şehir',
    'Имя,Фамилия,Организация,Эл. почта,Рабочий телефон,Город',
    '名,姓,会社名,メールアドレス,携帯電話,市区町村 (自宅)',
    'billing_first_name,billing_last_name,billing_company,billing_email,billing_phone,billing_city',
    'Contact: First Name,Contact: Last Name,Customer Company,Lead Email,Contact Phone,Address (home) City',
  ]) {
    assert.deepEqual(await read(`${header}\n${cells}`), [expected], header)
  }
  const nested = {
    name: { first: 'Ida', last: 'Marsh' },
    company: { name: 'Mill' },
    emails: [cells[3]],
    phones: [cells[4]],
    address: { city: 'Erie' },
  }
  assert.deepEqual(await read(JSON.stringify([nested])), [expected])
  const decoys = { 'Last Contact': 'May', 'First Invoice': 'May', 'Phone Preferred': 'yes', Prefix: '+44' }
  assert.deepEqual((await one({ Email: cells[3], ...decoys })).ignored, Object.keys(decoys))
})

test("the mobile number comes first in Google's numbered columns too", async () => {
  const header = [1, 2, 3].flatMap((n) => [`Phone ${n} - Label`, `Phone ${n} - Value`])
  assert.deepEqual(await read(`${header}\nHome,1,Work,2,Mobile,3`), [{ phone1: '3', phone2: '2' }])
})

test('a bad value is dropped with a warning, and the rest of the row is kept', async () => {
  for (const [cells, field, cause, kept = {}] of [
    [{ Country: 'Congo' }, 'country', /could be C. or C./],
    [{ Phone: '4.42079E+11' }, 'phone2', /spreadsheet has rounded/],
    [{ Zip: '1'.repeat(33) }, 'zip', /longer than 32/],
    [{ Email: 'ida marsh@example.com' }, 'email', /not an email address/],
    [{ Email: 'Ida <a@example.com>, b@example.com' }, 'email', /"b@example.com"/, { email: 'a@example.com' }],
    [{ Last: 'Marsh', Surname: 'Berg' }, 'lastName', /"Berg" in "Surname"/, { lastName: 'Marsh' }],
    [{ City: '😀'.repeat(51) }, 'city', /shortened/, { city: '😀'.repeat(50) }],
    [{ Zip: '16501.0' }, 'zip', /read as "16501"/, { zip: '16501' }],
    [{ State: 'NJ', Zip: '7102' }, 'zip', /stored as "07102"/, { state: 'NJ', zip: '07102' }],
  ]) {
    const rows = await one({ First: 'Ida', ...cells })
    assert.deepEqual([rows, rows.warnings.length], [[{ firstName: 'Ida', ...kept }], 1], JSON.stringify(cells))
    assert.partialDeepStrictEqual(rows.warnings[0], { row: 2, field })
    assert.match(rows.warnings[0].message, cause)
  }
  for (const file of [
    '[{"first":"Ida","city":true}]',
    card('N:;Ida', 'EMAIL:none'),
    card('N:;Ida', 'ORG;CHARSET=x:A'),
  ]) {
    const rows = await read(file)
    assert.deepEqual([rows, rows.warnings.length], [[{ firstName: 'Ida' }], 1], file)
  }
  assert.match((await read('Email\nnone'))[0], /no name.*"none" in "Email" was dropped/)
})

test('the list of warnings is bounded, and their total is not', async () => {
  const rows = Array.from({ length: MAX_WARNINGS + 5 }, (_, n) => `A${n},none\n`).join('')
  const book = readAddressBook(Buffer.from(`Our list\nFirst,Email\n${rows}`))
  await Array.fromAsync(book.rows)
  const { warnings, warningCount } = combine(book.report)
  assert.deepEqual([warnings.length, warningCount], [MAX_WARNINGS, MAX_WARNINGS + 6])
  assert.match(warnings[0].message, /header is in row 2.*"Our list"/)
})

const HEADERS =
  `First Name|Given Name|Middle Name|Last Name|Name|Display Name|Suffix|Name Prefix|Nickname|Company|Account Name|Email|Email 2
|E-mail 1 - Value|Phone|Mobile|Home Phone|Work|Fax|Phone Type|Phone 1 - Value|Phone 1 - Label|Website|Street|Street 2|Home Street
|PO Box|Full Address|City|Home City|Billing City|County|State|Zip|Post|Country|Notes`.split(/\n?\|/)

/** Each kind of cell, made from a number that no other cell has, so that the number shows where the cell went. */
const CELLS = [
  () => '',
  (n) => `Word${n}`,
  (n) => `Two${n} Words${n + 1}`,
  (n) => `Last${n}, First${n + 1}`,
  (n) => `Firm${n}, Inc.`,
  (n) => `m${n}@example.com`,
  (n) => `m${n}@example.com; m${n + 1}@example.com`,
  (n) => `555-${n}`,
  (n) => `555-${n} ::: 555-${n + 1}`,
  (n) => `site${n}.example`,
  (n) => `${'long '.repeat(13)}Tail${n}`,
]

test('every cell that is not empty is in the contact, in ignoredColumns, or in a warning or problem', async () => {
  const column = fc.tuple(fc.constantFrom(...HEADERS), fc.constantFrom(...CELLS))
  const columns = fc.uniqueArray(column, { selector: ([header]) => header, minLength: 1, maxLength: 12 })
  const seen = new Set()
  const accountsForAll = async (picked, asJson) => {
    const cells = picked.map(([header, make], at) => [header, make(7000 + at * 2)])
    const given = { 'Primary Phone': '1', 'Other Email': '', 'Web Page 3': '', ...Object.fromEntries(cells) }
    const rows = asJson ? await read(JSON.stringify([given])) : await one(given)
    const [contact] = rows
    assert.ok(partialContact.safeParse(contact).success, JSON.stringify(contact))
    const places = { contact: JSON.stringify(contact), warning: JSON.stringify(rows.warnings) }
    for (const [header, cell] of cells) {
      for (const number of cell.match(/7\d{3}/g) ?? []) {
        const place = Object.keys(places).find((name) => places[name].includes(number))
        const isShortened = rows.warnings.some(
          ({ field, message }) => /shortened/.test(message) && rows.columns[field].includes(header),
        )
        assert.ok(place || isShortened || rows.ignored.includes(header), `${header}: ${cell}`)
        seen.add(place ?? 'ignored')
      }
    }
  }
  await fc.assert(fc.asyncProperty(columns, fc.boolean(), accountsForAll), { seed: 20, numRuns: 500 })
  assert.deepEqual([...seen].sort(), ['contact', 'ignored', 'warning'])
})
