import assert from 'node:assert/strict'
import { test } from 'node:test'
import { read } from './read.ts'

const card = (version, ...lines) => ['BEGIN:VCARD', `VERSION:${version}`, ...lines, 'END:VCARD', ''].join('\r\n')
const bytes = (text) => Buffer.from(text, 'latin1')

const ZOE = {
  firstName: 'Zoë',
  lastName: 'Müller',
  email: 'zoe@example.com',
  companyName: 'Mill; Cog, Sons',
  address: '1 Elm St\nFlat 2',
  city: 'Köln',
  zip: '50667',
  country: 'DE',
  phone1: '+49 170 5550101',
  phone2: '555-0102',
  website: 'https://mill.example/a,b',
}

const VERSIONS = {
  2.1: card(
    '2.1',
    'N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:M=C3=',
    '=BCller;Zo=C3=AB;;;',
    'ORG;QUOTED-PRINTABLE:Mill=3B Cog,=',
    ' Sons',
    'TEL;WORK;FAX:555-0100',
    'TEL;HOME:555-0102',
    'TEL;CELL;PREF:+49 170',
    ' 5550101',
    'EMAIL;INTERNET:zoe@example.com',
    'ADR;CHARSET=ISO-8859-1;ENCODING=QUOTED-PRINTABLE:;;1 Elm St=0D=0AFlat 2;K=F6ln;;50667;Germany',
    'LABEL;ENCODING=QUOTED-PRINTABLE:1 Elm St=0D=0A=',
    'Tel: none',
    'PHOTO;ENCODING=BASE64;JPEG:',
    'AAAA',
    '  BBBB==',
    '',
    'AGENT:',
    ...card('2.1', 'N:Other;Ann', 'TEL;PREF:555-0199').trim().split('\r\n'),
    'URL:https://mill.example/a,b',
  ),
  '3.0': card(
    '3.0',
    'FN:Zoë Müller',
    'N:Mül',
    '\tler;Zoë;;;',
    'ORG:Mill\\; Cog\\, Sons;',
    'item1.TEL:555-0100',
    'item1.X-ABLabel:_$!<Pager>!$_',
    'TEL;type=FAX;type=VOICE:555-0102',
    'TEL;type=CELL;type=pref:+49 170 5550101',
    'EMAIL:old@example.com',
    'item2.EMAIL;TYPE=INTERNET,PREF:zoe@example.com',
    'ADR;TYPE=WORK:;;9 Rue Haute;Lyon;Rhône;;France',
    'ADR;TYPE=HOME,PREF:;Flat 2;1 Elm St;Köln;;50667;Deutschland',
    'URL:ms-outlook://people/1',
    'URL:https\\://mill.example/a\\,b',
  ),
  '4.0': card(
    '4.0',
    'FN:Zoë Müller',
    'ORG:Mill\\; Cog\\, Sons',
    'TEL;VALUE=uri;PREF=2;TYPE="voice,home":tel:555-0102',
    'TEL;VALUE=uri;PREF=1:tel:+49 170 5550101',
    'EMAIL;PREF=1:zoe@example.com',
    'ADR;GEO="geo:50,6";LABEL="1 Elm St; Köln":;;1 Elm St\\NFlat 2;Köln;;50667;DE',
    'PHOTO:data:image/png;base64,AAAA',
    'URL:https://mill.example/a,b',
  ),
}

const SAVED = {
  'as it is': (text) => text,
  'with a mark': (text) => `\ufeff${text}`,
  'as UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'as Windows-1252': bytes,
  'with line feeds': (text) => text.replaceAll('\r', ''),
  'with carriage returns': (text) => text.replaceAll('\n', ''),
  'with doubled carriage returns': (text) => text.replaceAll('\r', '\r\r'),
  'with names in lower case': (text) => text.replace(/^[A-Z][A-Z\d;=,-]*:(VCARD)?/gm, (head) => head.toLowerCase()),
  'under a title': (text) => `My contacts\r\n\r\n${text.trim()}`,
}

for (const [version, text] of Object.entries(VERSIONS)) {
  test(`vCard ${version} gives the same contact however it is saved`, async () => {
    for (const [how, save] of Object.entries(SAVED)) assert.deepEqual(await read(save(text)), [ZOE], how)
  })
}

test('each property may have its own charset, and a fold may cut a letter in two', async () => {
  const file = bytes(
    card('2.1', 'N;CHARSET=windows-1251:\xc8\xe2\xe0\xed', 'ORG;CHARSET=SHIFT_JIS:\x95\x5c;x') +
      card('3.0', 'N:M\xc3', ' \xbcller') +
      card('2.1', 'N;ENCODING=QUOTED-PRINTABLE:Li=3BWen', 'ORG:A\\new\\;B'),
  )
  assert.deepEqual(await read(file), [
    { lastName: 'Иван', companyName: '表' },
    { lastName: 'Müller' },
    { firstName: 'Wen', lastName: 'Li', companyName: 'A\\new;B' },
  ])
  assert.deepEqual(await read(card('2.1', 'N;CHARSET=windows-1251:Иван')), [{ lastName: 'Иван' }], 'saved again')
  const unnamed = bytes(card('3.0', 'N:\xc8\xe2\xe0\xed'))
  assert.deepEqual(await read(unnamed), [{ lastName: 'Иван' }], 'guessed')
  assert.deepEqual(await read(unnamed, { encoding: 'windows-1251' }), [{ lastName: 'Иван' }])
})

test('FN is a name only where it is not the company, the email or the number', async () => {
  const file = [
    card('3.0', 'N:;;;;', 'FN:Mill Ltd', 'ORG:Mill Ltd'),
    card('4.0', 'KIND:org', 'FN:Cog Ltd'),
    card('4.0', 'FN:a@example.com', 'EMAIL:a@example.com', 'ADR;LABEL="1 Elm St^nErie":;;;;;;'),
    card('4.0', 'FN:Ida', 'TEL:tel:555-0101;ext=7'),
  ]
  assert.deepEqual(await read(file.map((text) => text.trim()).join('')), [
    { companyName: 'Mill Ltd' },
    { companyName: 'Cog Ltd' },
    { email: 'a@example.com', address: '1 Elm St\nErie' },
    { firstName: 'Ida', phone1: '555-0101 ext. 7' },
  ])
})

test('a broken card is one rejected row', async () => {
  const good = (name) => card('3.0', `N:${name}`)
  for (const [broken, cause] of [
    [good('X').replace('END:VCARD\r\n', ''), /no END:VCARD/],
    [good('X').replace('BEGIN:VCARD\r\n', ''), /no BEGIN:VCARD/],
    [card('3.0', 'N:X', 'what is this'), /its line 4 is not a property/],
    [card('2.1', 'N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C3'), /"N" cannot be read as UTF-8/],
    [card('2.1', 'N;CHARSET=klingon:X'), /cannot be read as klingon/],
    [card('3.0', 'NOTE:nobody'), /no name, company, email or phone/],
    [card('4.0', 'KIND:group', 'FN:Family'), /a group of contacts/],
    [card('3.0', ...Array(1001).fill('TEL:1')), /more than 1000 properties/],
  ]) {
    const [first, problem, ...rest] = await read(good('A') + broken + good('B'))
    assert.deepEqual([first, rest], [{ lastName: 'A' }, [{ lastName: 'B' }]])
    assert.match(problem, /^2: /)
    assert.match(problem, cause)
  }
  assert.match((await read(`${good('A')}BEGIN:VCARD\r\nN:Cut`))[1], /no END:VCARD/)
})

test('the report names the properties that were used, and those that lost a value', async () => {
  const rows = await read(card('3.0', 'UID:1', 'N:Li;Wen;M;;', 'FN:Wen M Li', 'ORG:Mill;Sales', 'PHOTO:x', 'TITLE:'))
  assert.deepEqual(
    [rows.columns, rows.ignored],
    [{ firstName: ['N'], lastName: ['N'], companyName: ['ORG'] }, ['ORG (department)', 'PHOTO']],
  )
})
