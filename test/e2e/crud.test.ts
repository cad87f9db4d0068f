import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { person, startApi } from '../support/api.ts'
import { tally, times } from '../support/wait.ts'

const api = await startApi()
const { call, create, database } = api
after(() => api.close())

const MERGE = { 'content-type': 'application/merge-patch+json' }
const badFields = ({ body }) => body.errors.map(({ field }) => field).sort()

test('create, get, patch, put, list, delete, then 404; the list is right straight after each write', async () => {
  const listed = async () => (await call('GET /contacts')).body
  assert.deepEqual(await listed(), [])

  const made = await call('POST /contacts', {
    body: { firstName: 'Bob', lastName: 'B', email: 'bob@example.com', zip: '08014', city: 'Erie' },
  })
  const { id, createdAt } = made.body
  const unset = {
    companyName: null,
    address: null,
    county: null,
    state: null,
    country: null,
    phone1: null,
    phone2: null,
    website: null,
  }
  assert.deepEqual([made.status, made.headers.location], [201, `/contacts/${id}`])
  assert.deepEqual(made.body, {
    id,
    firstName: 'Bob',
    lastName: 'B',
    email: 'bob@example.com',
    zip: '08014',
    city: 'Erie',
    ...unset,
    version: 1,
    createdAt,
    updatedAt: createdAt,
  })
  assert.deepEqual(await listed(), [made.body])

  const got = await call(`GET /contacts/${id}`)
  assert.deepEqual([got.body, got.headers.etag], [made.body, made.headers.etag])
  assert.match(got.headers['server-timing'], /^db;dur=[\d.]+, total;dur=/)

  const patched = await call(`PATCH /contacts/${id}`, { body: { lastName: 'C' } })
  assert.partialDeepStrictEqual(patched.body, { lastName: 'C', city: 'Erie', version: 2, createdAt })
  assert.deepEqual(await listed(), [patched.body])

  const put = await call(`PUT /contacts/${id}`, { body: { firstName: 'Rob', lastName: 'C', email: 'rob@example.com' } })
  assert.partialDeepStrictEqual(put, { status: 200, body: { firstName: 'Rob', city: null, version: 3, createdAt } })
  assert.deepEqual(await listed(), [put.body])

  assert.equal((await call(`DELETE /contacts/${id}`)).status, 204)
  assert.deepEqual(await listed(), [])
  for (const method of ['GET', 'PATCH', 'DELETE']) {
    const { status, body } = await call(`${method} /contacts/${id}`, { body: method === 'PATCH' ? {} : undefined })
    assert.deepEqual([status, body.detail], [404, `There is no contact with the id ${id}.`])
  }
  assert.deepEqual([await database.items('email#'), await database.items('listing')], [[], []])
})

test('one 400 names every bad field', async () => {
  const answer = await call('POST /contacts', {
    body: { firstName: 'Bob', lastName: 'B', email: 'nope', state: 'TXX' },
  })
  assert.deepEqual(
    [answer.status, answer.body.errors.map(({ field, rejectedValue }) => [field, rejectedValue])],
    [
      400,
      [
        ['email', 'nope'],
        ['state', 'TXX'],
      ],
    ],
  )
  assert.deepEqual(
    badFields(await call('POST /contacts', { body: { lastName: ' ', state: 'TXX', zip: 8014, nick: 'b' } })),
    ['email', 'firstName', 'lastName', 'nick', 'state', 'zip'],
  )
})

test('each field refuses what the contract rules out', async () => {
  const refused = {
    firstName: ['', '\u200b', 'x'.repeat(65), null, 7],
    email: ['a@b', 'a b@c.de', 'a@@c.de', 'a@c..de', '<a@c.de>', 'a@c.de, b@c.de'],
    state: ['Texas', '12'],
    country: ['USA', 'ZZ', 'D ', 'UK'],
    website: ['javascript:alert(1)', 'ftp://a.example', 'not a site', 'http://', 'data:text/html,a.b'],
    version: [0, '1'],
  }
  for (const [field, values] of Object.entries(refused)) {
    for (const value of values) {
      const answer = await call('POST /contacts', { body: person({ [field]: value }) })
      assert.deepEqual([answer.status, [...new Set(badFields(answer))]], [400, [field]], `${field}: ${value}`)
    }
  }
  for (const body of ['null', '[]', '"text"', '{'])
    assert.equal((await call('POST /contacts', { body, headers: { 'content-type': 'application/json' } })).status, 400)
  assert.equal((await call('POST /contacts', { body: '<a/>', headers: { 'content-type': 'text/xml' } })).status, 415)
  assert.equal((await call('POST /contacts', { body: person({ city: 'x'.repeat(1_100_000) }) })).status, 413)
  assert.deepEqual(badFields(await call('GET /contacts/a%20b')), ['id'])
})

test('real names and addresses from anywhere come back unchanged', async () => {
  for (const fields of [
    {
      firstName: '李',
      lastName: "O'Brien-Zoë",
      country: 'GB',
      state: 'Greater London',
      zip: 'SW1A 1AA',
      phone1: '+44 20 7946 0000 ext. 12',
      website: 'example.co.uk',
    },
    {
      firstName: '𠮷'.repeat(64),
      lastName: 'ﷺ'.repeat(64),
      email: 'josé+tag@bücher.example',
      website: 'HTTPS://bücher.example:8443/a?b=c',
    },
    { firstName: '한'.repeat(64), lastName: '<script>', address: '1 Mill Ln\nFlat  2', state: 'tx' },
  ]) {
    const { id } = await create(fields)
    assert.partialDeepStrictEqual((await call(`GET /contacts/${id}`)).body, fields)
  }
})

test('text is cleaned, and an empty optional field is stored as null', async () => {
  const made = await create({
    firstName: ' Zoe\u0308\u0000 ',
    lastName: 'A\r\nB',
    city: '',
    website: '',
    state: ' ',
    country: 'de',
  })
  assert.partialDeepStrictEqual(made, {
    firstName: 'Zoë',
    lastName: 'A B',
    city: null,
    website: null,
    state: null,
    country: 'DE',
  })
})

test('a fetched body can be sent back as it is', async () => {
  const made = await create({ city: 'Erie' })
  for (const [method, version] of [
    ['PUT', 1],
    ['PATCH', 2],
  ]) {
    const { status, body } = await call(`${method} /contacts/${made.id}`, {
      body: { ...made, version, id: 'other', createdAt: 'then' },
    })
    assert.deepEqual([status, body], [200, { ...made, version: version + 1, updatedAt: body.updatedAt }])
  }
  const copy = (await call('POST /contacts', { body: { ...made, ...person(), version: 9 } })).body
  assert.ok(copy.id !== made.id && copy.version === 1)
})

test('null is ignored in a JSON patch, and clears an optional field in a merge patch', async () => {
  const { id } = await create({ city: 'Erie', county: 'Erie', country: 'CA', state: 'Ontario' })
  const patch = (body, headers = {}) => call(`PATCH /contacts/${id}`, { body, headers })
  assert.partialDeepStrictEqual((await patch({ city: null, email: null, county: '' })).body, {
    city: 'Erie',
    county: null,
  })
  assert.equal((await patch({ city: null }, MERGE)).body.city, null)
  assert.deepEqual(badFields(await patch({ email: null }, MERGE)), ['email'])
  assert.equal((await patch({ state: 'Quebec' })).status, 200)
  for (const body of [{ country: null }, { country: 'US' }])
    assert.deepEqual(badFields(await patch(body, MERGE)), ['state'])
})

test('PUT creates under a chosen id, and an ETag does not come back after delete and re-create', async () => {
  const body = person()
  const first = await call('PUT /contacts/my_id-1', { body })
  assert.deepEqual([first.status, first.headers.location, first.body.id], [201, '/contacts/my_id-1', 'my_id-1'])
  assert.equal((await call('GET /contacts/my_id-1', { headers: { 'if-none-match': first.headers.etag } })).status, 304)
  await call('DELETE /contacts/my_id-1')
  assert.equal((await call('PUT /contacts/my_id-1', { body: first.body })).status, 409, 'a version that is gone')
  assert.equal((await call('PUT /contacts/my_id-1', { body, headers: { 'if-match': first.headers.etag } })).status, 412)
  const second = await call('PUT /contacts/my_id-1', { body })
  assert.deepEqual([second.status, second.body.version], [201, 1])
  assert.notEqual(second.headers.etag, first.headers.etag)
})

test('of two editors who read one version the second is refused, in turn or at once', async () => {
  for (const method of ['PUT', 'PATCH']) {
    for (const [status, guard] of [
      [409, ({ body }) => ({ version: body.version })],
      [412, () => ({})],
    ]) {
      const body = person()
      const read = await call('POST /contacts', { body })
      const headers = status === 412 ? { 'if-match': read.headers.etag } : {}
      const edit = (city) =>
        call(`${method} /contacts/${read.body.id}`, { body: { ...body, city, ...guard(read) }, headers })

      // Both have read before either commits.
      const bothRead = Promise.withResolvers()
      let commits = 0
      const hold = (_, forward) => {
        if (++commits === 2) bothRead.resolve()
        return bothRead.promise.then(() => forward())
      }
      const raced = await database.with(/Transact/, hold, () => Promise.all([edit('A'), edit('B')]))
      assert.deepEqual(tally(raced.map((answer) => answer.status)), { 200: 1, [status]: 1 })
      assert.equal((await edit('C')).status, status)
      assert.deepEqual(
        (await call(`GET /contacts/${read.body.id}`)).body,
        raced.find((answer) => answer.status === 200).body,
      )
      assert.equal(
        (await call(`DELETE /contacts/${read.body.id}`, { headers: { 'if-match': read.headers.etag } })).status,
        412,
      )
    }
  }
})

test('twenty parallel POSTs of one email, in any case: one 201, nineteen 409', async () => {
  const answers = await times(20, (n) =>
    call('POST /contacts', { body: person({ email: n % 2 ? 'RACE@example.com' : 'race@Example.com' }) }),
  )
  assert.deepEqual(tally(answers.map(({ status }) => status)), { 201: 1, 409: 19 })
})

test('a change of email takes the new one and frees the old', async () => {
  const [a, b] = [await create(), await create()]
  const setEmail = async ({ id }, email) => (await call(`PATCH /contacts/${id}`, { body: { email } })).status
  assert.deepEqual(
    [
      await setEmail(a, b.email),
      await setEmail(b, b.email.toUpperCase()),
      await setEmail(b, person().email),
      await setEmail(a, b.email),
    ],
    [409, 200, 200, 200],
  )
})

test('a repeated POST, PATCH and DELETE each replay, and leave one history entry', async () => {
  const twice = async (request, body) => {
    const options = { body, headers: { 'idempotency-key': request } }
    const [first, repeat] = [await call(request, options), await call(request, options)]
    assert.deepEqual(
      [repeat.status, repeat.text, repeat.headers.etag, repeat.headers['idempotent-replayed']],
      [first.status, first.text, first.headers.etag, 'true'],
    )
    return first.body
  }
  const { id } = await twice('POST /contacts', person({ city: 'A' }))
  assert.equal(
    (await call('POST /contacts', { body: person(), headers: { 'idempotency-key': 'POST /contacts' } })).status,
    422,
  )
  await twice(`PATCH /contacts/${id}`, { city: 'B', version: 1 })
  await twice(`DELETE /contacts/${id}`, undefined)

  const pages = await api.pages(`/contacts/${id}/history?limit=2`)
  const entries = pages.flatMap(({ body }) => body)
  assert.deepEqual(
    [pages.length, entries.map(({ type, actor }) => `${actor} ${type}`)],
    [2, ['local-admin delete', 'local-admin update', 'local-admin create']],
  )
  assert.deepEqual(entries[1].changes, { city: { from: 'A', to: 'B' }, version: { from: 1, to: 2 } })
  assert.equal((await call('GET /contacts/unknown/history')).status, 404)
  assert.equal((await call(`GET /contacts/${id}/history?cursor=junk`)).status, 400)
})

test('round trips: get 1, list hit 1, create 3, and one more with a key', async () => {
  for (const headers of [{}, { 'idempotency-key': 'counted' }]) {
    assert.deepEqual(await database.operationsOf(() => call('POST /contacts', { body: person(), headers })), [
      'UpdateItem',
      ...(headers['idempotency-key'] ? ['GetItem'] : []),
      'TransactWriteItems',
      'UpdateItem',
    ])
  }
  const { id } = await create()
  assert.deepEqual(await database.operationsOf(() => call(`GET /contacts/${id}`)), ['GetItem'])
  assert.deepEqual(await database.operationsOf(() => call('GET /contacts')), ['BatchGetItem', 'Query', 'PutItem'])
  assert.deepEqual(await database.operationsOf(() => call('GET /contacts')), ['BatchGetItem'])
})

test('every stored item has a format version', async () => {
  await call('POST /contacts', { body: person(), headers: { 'idempotency-key': 'stamped' } })
  await call('GET /contacts')
  const kinds = new Set((await database.items()).map(({ pk, v }) => `${pk.split('#')[0]}:${v}`))
  assert.deepEqual([...kinds].sort(), [
    'audit:1',
    'cache:1',
    'contact:1',
    'email:1',
    'idempotency:1',
    'listing:1',
    'rate:1',
    'tag:1',
  ])
})
