import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { test } from 'node:test'
import { read } from './read.ts'

const folder = new URL('files/', import.meta.url)
const named = (firstName, lastName, mailbox = '', more = {}) => ({
  ...(firstName && { firstName }),
  ...(lastName && { lastName }),
  ...(mailbox && { email: `${mailbox}@example.com` }),
  ...more,
})
const IDA = named('Ida', 'Marsh', 'ida')
const OLE = named('Ole', 'Brandt', 'ole')

/** For each file, its rows; then a pattern for each warning, which is matched against "row field message". */
const FILES = {
  'address-with-at.csv': [[{ ...IDA, address: 'Shop 2 @ The Mall, Level 1, East Wing\nElm St' }]],
  'au-post.csv': [
    [
      { ...IDA, city: 'Perth', state: 'WA', zip: '6000', country: 'AU' },
      { ...OLE, city: 'Sydney', state: 'NSW', zip: '2000', country: 'AU' },
    ],
  ],
  'google-fax-first.csv': [
    [
      { ...IDA, phone1: '555-0102' },
      { ...OLE, phone1: '555-0113' },
    ],
  ],
  'google-formatted-address.csv': [[{ ...IDA, address: '1 Elm St, Austin, TX' }]],
  'long-name.csv': [
    [{ firstName: 'Reception desk of the north building second floor ask for the', phone1: '555-0108' }],
    /^2 firstName .*shortened.*"night porter"/,
  ],
  'mac-german.csv': [
    [
      named('Jule', 'Brandt', 'jule', {
        address: 'Lindenweg 4',
        city: 'Kiel',
        zip: '24103',
        country: 'DE',
        phone1: '0431 5550101',
      }),
    ],
  ],
  'mailchimp-region.csv': [
    [{ ...IDA, address: '1 Elm St  Austin  TX  73301  US' }, OLE, named('Uma', 'Roy', 'uma')],
    /Most of the file's values \(12 of 22\).*\?columns=/,
  ],
  'middle-name-collision.csv': [
    [
      named('Hugo Alan', 'Brandt Sr.', '', { phone1: '(814) 555-0101' }),
      named('Hugo Peter', 'Brandt Jr.', '', { phone1: '(814) 555-0101' }),
    ],
  ],
  'middle-name.csv': [
    [
      named('Tomas Plumber', 'Northside', '', { phone1: '+44 7700 900101' }),
      named('Mary Ann', 'Quill', '', { phone1: '+44 7700 900102' }),
    ],
  ],
  'missing-parts.csv': [[named('Ida', 'Marsh', '', { phone1: '555-0101' }), named('Ole', '', 'ole')]],
  'mobile-dropped.vcf': [
    [named('Nora', 'Reed', 'nora', { phone1: '(814) 555-0113', phone2: '(814) 555-0111' })],
    /^1 phone2 "\(814\) 555-0112" .* two phones/,
  ],
  'one-bad-field.csv': [
    [
      named('Ute', 'Falk', 'ute', { phone1: '030 5550101', country: 'DE' }),
      named('Aida', 'Bek', 'aida', { country: 'KG' }),
      named('Min', 'Seo', 'min'),
      named('Eva', 'Novak', 'eva', { country: 'CZ' }),
      named('Ilya', 'Orlov', 'ilya', { country: 'RU' }),
      named('Ken', 'Mori', 'ken', { country: 'JP' }),
      named('Ada', 'Lund', 'ada', { country: 'SE' }),
      named('Bea', 'Holt', '', { phone1: '(814) 555-0104', country: 'US' }),
      named('Cy', 'Dorn', 'cy', { country: 'US' }),
      named('Dee', 'Ash', 'dee'),
      named('Ed', 'Bay', 'ed'),
      named('Fi', 'Cox', 'fi', { country: 'GB' }),
      named('Gus', 'Day', 'gus', { country: 'TR' }),
      named('Hal', 'Eck', 'hal', { country: 'AE' }),
      named('Io', 'Fay', 'io'),
    ],
    /^4 country "Korea"/,
    /^9 email "n\/a"/,
    /^10 website "none"/,
    /^11 state "NSW".*\?country=/,
    /^12 email "ed2@example.com"/,
    /^16 country "-"/,
  ],
  'outlook-de.csv': [[{ ...IDA, companyName: 'Beispiel GmbH', city: 'Köln', phone1: '0170 5550101' }]],
  'outlook-fr.csv': [[{ ...IDA, companyName: 'Exemple SA', city: 'Lyon', phone1: '06 55 50 01 01' }]],
  'pipedrive.csv': [[named('Rita', 'Sole', 'rita', { companyName: 'Sole Design', phone1: '+44 7700 900106' })]],
  'replacement-character.csv': [[IDA]],
  'roundcube-email-home.csv': [[{ ...IDA, phone1: '555-0101' }]],
  'salesforce-country-code.csv': [[{ ...IDA, companyName: 'Example Inc', city: 'Austin', state: 'TX', country: 'US' }]],
  'search.csv': [
    [
      named('花子', '山川', 'hanako'),
      named('明', '王', 'ming'),
      named('민준', '김', 'minjun'),
      named('مُحَمَّد'.normalize(), 'أحمد', 'm'),
      named('Seán', 'O’Brien', 'sean'),
      named('Jörg', 'Müller', 'joerg', { phone1: '+49 (0) 40 5550104' }),
    ],
  ],
  'shared-email.csv': [
    [named('Ida', 'Marsh', 'marsh.family', { phone1: '(814) 555-0102' }), '3: The same email as row 2.'],
    /^3 firstName .*differs from row 2.*"Otto", phone1 "\(814\) 555-0103"/,
  ],
  'shopify.csv': [
    [
      named('Lea', 'Voss', 'lea', {
        companyName: 'Voss Tea',
        address: '4 Elm St\nApt 2',
        city: 'Salem',
        state: 'MA',
        zip: '01970',
        country: 'US',
        phone1: '+18145550105',
      }),
    ],
  ],
  'turkish-1254.csv': [
    [named('Ayşe', 'Yıldız', 'ayse', { city: 'İzmir' }), named('Çağrı', 'Doğan', 'cagri', { city: 'Muğla' })],
    /guessed to be windows-1254.*\?encoding=/,
  ],
  'unlabelled-qp.vcf': [[{ firstName: 'Оля', phone1: '+7 495 555-01-09' }], /quoted-printable/],
  'whole-names.csv': [
    [
      named('花子', '山川', 'a'),
      named('Lena', 'Ortiz, CPA', 'b'),
      named('', '', 'c', { companyName: 'Acme Tools, Inc.' }),
      named('Ravi', 'Rao, PMP', 'd'),
      // These three are ambiguous, and are split before the last word.
      named('María García', 'López', 'e'),
      named('Соколова Ирина', 'Павловна', 'f'),
      named('Dr.', 'Quill', 'g'),
    ],
  ],
}

for (const name of readdirSync(folder).filter((file) => /\.(csv|vcf)$/.test(file))) {
  test(`${name} gives its contacts and warnings`, async () => {
    const [expected, ...patterns] = FILES[name]
    const rows = await read(readFileSync(new URL(name, folder)), { country: name === 'au-post.csv' ? 'AU' : undefined })
    assert.deepEqual(rows, expected)
    assert.equal(rows.warnings.length, patterns.length)
    for (const [index, { row, field, message }] of rows.warnings.entries())
      assert.match(`${row} ${field} ${message}`, patterns[index])
  })
}

test('a file in another format is refused with the name of the format', async () => {
  const ldif = readFileSync(new URL('thunderbird.ldif', folder))
  for (const [file, name] of [
    [ldif, 'LDIF'],
    [Buffer.from(`\ufeff# Exported\r\nversion: 1\r\n\r\n${ldif}`, 'utf16le'), 'LDIF'],
    ['<?xml version="1.0"?>\n<contacts/>', 'XML'],
    ['<html><table><tr><td>Name,Email', 'HTML'],
    ['BEGIN:VCALENDAR\nEND:VCALENDAR', 'iCalendar'],
    ['{"email":"a@example.com"}\n{"email":"b@example.com"}', 'JSON Lines'],
    ['["vcard",[["version",{},"text","4.0"]]]', 'jCard'],
    ['- name: Ida\n  email: a@example.com', 'YAML'],
    ['!BDN\0\0', 'Outlook data file'],
    ['SQLite format 3\0', 'SQLite'],
    [Buffer.from(Array.from({ length: 999 }, (_, n) => (n * 37 + 137) % 256)), 'not text'],
  ]) {
    await assert.rejects(read(file), { statusCode: 415, message: new RegExp(`${name}.* (CSV|array)`) })
  }
})
