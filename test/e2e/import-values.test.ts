import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { after, test } from 'node:test'
import { readAddressBook } from '../../functions/contacts/files/address-book.ts'
import { sendAddressBook } from '../../infra/commands/import-client.ts'
import { startApi } from '../support/api.ts'

const api = await startApi()
const { call, database } = api
after(() => api.close())

const samples = new URL('../functions/files/', import.meta.url)
const sample = (name) => readFileSync(new URL(name, samples))
// What an earlier release stored and found. These files must never be made again to fit the code.
const released = (name) => JSON.parse(readFileSync(new URL(`released/${name}.json`, import.meta.url), 'utf8'))

const upload = async (body) => (await call('POST /imports', { body })).body
const search = async (query) => (await call(`GET /contacts?${new URLSearchParams(query)}`)).body
async function deleteAll() {
  for (const { id } of await search({})) await call(`DELETE /contacts/${id}`)
}

test('a file that an earlier release imported creates nothing, through the API or the command', async (t) => {
  t.after(deleteAll)
  for (const { name, base64, items } of released('imports')) {
    await database.store.transact(items.map((put) => ({ put })))
    const file = Buffer.from(base64, 'base64')
    const target = { url: api.url, token: api.token, dryRun: false }
    for (const report of [await upload(file), await sendAddressBook(readAddressBook(file), target, () => {})]) {
      assert.deepEqual([report.created, report.rejected], [0, 0], name)
      assert.ok(report.skipped >= items.length / 3, name)
      if (name === 'middle-name.csv') assert.match(report.warnings[1].message, /not stored: firstName "Mary Ann"/)
    }
  }
})

test('a name without its middle name is another person, if this release stored it', async (t) => {
  t.after(deleteAll)
  await upload([{ firstName: 'Hugo', lastName: 'Brandt', phone1: '(814) 555-0101' }])
  assert.equal((await upload(sample('middle-name-collision.csv'))).created, 2)
})

test('a search finds all that it found in an earlier release', async (t) => {
  t.after(deleteAll)
  const { contacts, found } = released('searches')
  assert.equal((await upload(contacts)).created, contacts.length)
  const nameOf = ({ lastName, companyName }) => lastName || companyName
  for (const [query, indexes] of Object.entries(found)) {
    const names = (await search([query.split(/=(.*)/s, 2)])).map(nameOf)
    for (const index of indexes) assert.ok(names.includes(nameOf(contacts[index])), query)
  }
})

test('a search finds names as people type them', async (t) => {
  t.after(deleteAll)
  for (const name of ['search.csv', 'middle-name.csv']) await upload(sample(name))
  await upload([
    { firstName: 'Jean-Luc', lastName: 'Al Farsi' },
    { firstName: 'דָּוִד', lastName: 'OHara' },
  ])
  for (const [lastName, queries] of Object.entries({
    山川: ['山川花子', '花子山川', '山川 花子'],
    王: ['王明', '明王'],
    김: ['김민준', '민준김'],
    أحمد: ['محمد', 'احمد', 'محمـد أحمد'],
    'O’Brien': ['obrien', "o'brien", 'o´brien', 'sean o-brien'],
    Müller: ['+49 40 5550104', '+49 (0)40 555', '040 5550104', '"Jörg Müller"', '„Müller“', '"40 5550104"'],
    Northside: ['plumber'],
    'Al Farsi': ['jeanluc', 'jean luc', 'al-farsi', 'alfarsi'],
    OHara: ['דוד', "O'Hara"],
    '': ['ryan', '山花', '"'],
  })) {
    for (const q of queries) assert.equal((await search({ q })).map((found) => found.lastName).join(), lastName, q)
  }
  assert.equal((await search({ firstName: 'jean luc' })).length, 1)
})

test('each sample file creates nothing when it is sent a second time', async () => {
  for (const name of readdirSync(samples).filter((file) => /\.(csv|vcf)$/.test(file))) {
    const [first, second] = [await upload(sample(name)), await upload(sample(name))]
    assert.deepEqual([first.rejected, second.created, second.skipped], [0, 0, first.created + first.skipped], name)
  }
})
