import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { sampleContacts } from '../../infra/commands/samples.ts'
import { nextLink, person, startApi } from '../support/api.ts'

const api = await startApi()
const { call, create } = api
after(() => api.close())

const names = async (query) =>
  (await api.pages(`/contacts?${query}`)).flatMap(({ body }) =>
    body.map(({ firstName, lastName }) => `${firstName} ${lastName}`),
  )

for (const fields of [
  {
    firstName: 'Zoë',
    lastName: 'Müller',
    city: 'Köln',
    phone2: '+49 221 555 0199',
    country: 'DE',
    state: 'Nordrhein-Westfalen',
    email: 'Zoë@example.com',
  },
  {
    firstName: 'anna',
    lastName: 'muller',
    city: 'Erie',
    phone1: '(814) 555-0150',
    state: 'PA',
    zip: '01650',
    companyName: 'Straße & Söhne',
    email: 'zoe@example.com',
  },
  { firstName: 'Wen', lastName: 'Li' },
  { firstName: 'Ann', lastName: 'Li Wei' },
  { firstName: 'Łukasz', lastName: 'Østby', companyName: '100% "Real"' },
]) {
  await create(fields)
}

test('the order is last name, then first name, blind to case and accents', async () => {
  assert.deepEqual(await names('limit=2'), ['Wen Li', 'Ann Li Wei', 'anna muller', 'Zoë Müller', 'Łukasz Østby'])
})

test('each filter ignores case and accents, and they combine', async () => {
  const expected = {
    'lastName=MÜL': ['anna muller', 'Zoë Müller'],
    'lastName=ost': ['Łukasz Østby'],
    'lastName=uller': [],
    'firstName=ann': ['Ann Li Wei'],
    'firstName=lukasz': ['Łukasz Østby'],
    'email=ZOE@example.com': ['anna muller', 'Zoë Müller'],
    'email=zoe@example.com&city=koln': ['Zoë Müller'],
    'email=zoe@example': [],
    'companyName=strasse+%26+sohne': ['anna muller'],
    'state=pa&zip=01650': ['anna muller'],
    'zip=1650': [],
    'country=de&county=': ['Zoë Müller'],
    'country=GB': [],
    'q=NN+MU': ['anna muller'],
    'q=muller+anna': ['anna muller'],
    'q=M%C3%BCller,+Anna': ['anna muller'],
    'q=muller+wen': [],
    'q=,': [],
    'q=555-0150': ['anna muller'],
    'q=5550150': ['anna muller'],
    'q=%2B1+814+555+0150': ['anna muller'],
    'q=(814)555.0150+muller': ['anna muller'],
    'q=0150+555': [],
    'q=0221+5550199': ['Zoë Müller'],
    'q=sohn': ['anna muller'],
    'q=zoe@': ['anna muller', 'Zoë Müller'],
    'q=%25+%22': ['Łukasz Østby'],
    'q=.*': [],
    'lastName=li&q=&city=': ['Wen Li', 'Ann Li Wei'],
  }
  for (const [query, found] of Object.entries(expected)) {
    for (const limit of ['', 1]) assert.deepEqual(await names(`${query}&limit=${limit}`), found, query)
  }
})

test('a last name is found with or without its punctuation, page by page', async () => {
  const people = [
    ['A', 'O’Brien'],
    ['B', "O'Brien-Ash"],
    ['C', 'Oakes'],
    ['D', 'أَحْمَد'],
  ]
  const made = await Promise.all(people.map(([firstName, lastName]) => create({ firstName, lastName })))
  for (const typed of ['obrien', "o'brien", 'O+Brien'])
    assert.deepEqual(await names(`lastName=${typed}&limit=1`), ['A O’Brien', "B O'Brien-Ash"], typed)
  assert.deepEqual(await names('lastName=احمد'), ['D أَحْمَد'])
  for (const { id } of made) await call(`DELETE /contacts/${id}`)
})

test('a parameter that names a field filters or is refused, in a list and in an export', async () => {
  for (const path of ['/contacts', '/export']) {
    for (const name of ['lastname', 'LAST_NAME', 'Country', 'country', 'phone1', 'phone', 'address', 'id', 'Q']) {
      const { status, body } = await call(`GET ${path}?${name}=muller`)
      assert.deepEqual([status, body.errors?.[0].field], [400, name])
    }
    assert.equal((await call(`GET ${path}?country=DE&_=1`)).body.map(({ firstName }) => firstName).join(), 'Zoë')
  }
  assert.equal((await call('GET /contacts?lastname=x')).body.errors[0].detail, 'Is spelt lastName')
})

test('a bad limit or cursor is a 400', async () => {
  const foreign = new URL(nextLink(await call('GET /contacts?limit=1')), api.url).searchParams.get('cursor')
  for (const query of [
    'limit=0',
    'limit=1001',
    'limit=1.5',
    'limit=ten',
    'cursor=junk',
    'cursor=%00',
    `lastName=z&cursor=${foreign}`,
  ]) {
    assert.equal((await call(`GET /contacts?${query}`)).status, 400, query)
  }
})

test('a second list is a hit with its own line and record; after a write through another function it is fresh', async () => {
  const [first, second] = [await call('GET /contacts?lastName=Fresh'), await call('GET /contacts?lastName=Fresh')]
  assert.match(first.headers['cache-status'], /fwd=miss/)
  assert.match(second.headers['cache-status'], /; hit;/)
  const { closing, metrics } = await api.outputOf(second)
  assert.partialDeepStrictEqual(
    [closing, metrics],
    [[{ status: 200, cache: 'hit', loggedApiName: 'listContacts' }], [{ CacheHit: 1, operation: 'listContacts' }]],
  )
  assert.deepEqual([closing.length, metrics.length], [1, 1])
  assert.equal(
    (await call('GET /contacts?lastName=Fresh', { headers: { 'if-none-match': second.headers.etag } })).status,
    304,
  )
  const made = await create({ lastName: 'Fresh' })
  assert.deepEqual((await call('GET /contacts?lastName=Fresh')).body, [made])
})

test('pages of 100 hold each contact once, and the last has no link', async () => {
  const samples = sampleContacts(300).map((contact) => ({ ...contact, lastName: `Paged ${contact.lastName}` }))
  await call('POST /imports', { body: samples })
  const pages = await api.pages('/contacts?lastName=paged')
  assert.deepEqual(
    pages.map(({ body }) => body.length),
    [100, 100, 100],
  )
  const byEmail = new Map(pages.flatMap(({ body }) => body).map((contact) => [contact.email, contact]))
  for (const sample of samples) assert.partialDeepStrictEqual(byEmail.get(sample.email), sample)
})

test('a page of very large contacts is cut short rather than passing 6 MB', async () => {
  const bulky = () =>
    person({
      lastName: 'Bulky',
      address: '"'.repeat(300),
      companyName: '"'.repeat(200),
      website: `a.example/${'李'.repeat(1000)}`,
    })
  await call('POST /imports', { body: Array.from({ length: 700 }, bulky) })
  for (const path of ['/contacts?lastName=bulky&limit=1000', '/export']) {
    const pages = await api.pages(path)
    assert.deepEqual(
      [pages.length, pages.flatMap(({ body }) => body).filter(({ lastName }) => lastName === 'Bulky').length],
      [2, 700],
    )
  }
})

test('lists, exports and the docs are compressed for those who accept it, each coding under its own ETag', async () => {
  for (const path of [
    '/contacts?lastName=paged',
    '/export?format=vcf&limit=9',
    '/openapi.json',
    '/docs/swagger-ui.css',
  ]) {
    const get = (coding, headers = {}) => call(`GET ${path}`, { headers: { 'accept-encoding': coding, ...headers } })
    const [zipped, plain, brotli] = [await get('gzip'), await get('identity'), await get('gzip, br')]
    const all = [zipped, plain, brotli]
    assert.deepEqual(
      all.map(({ headers, text }) => [headers['content-encoding'], /accept-encoding/i.test(headers.vary), text]),
      ['gzip', undefined, 'br'].map((coding) => [coding, true, plain.text]),
    )
    assert.equal(new Set(all.map(({ headers }) => headers.etag)).size, 3)
    const { status, headers } = await get('gzip', { 'if-none-match': zipped.headers.etag })
    assert.deepEqual([status, headers.etag], [304, zipped.headers.etag])
  }
})
