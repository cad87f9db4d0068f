import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { gzipSync } from 'node:zlib'
import { parse } from 'csv-parse/sync'
import { FIELDS } from '../../functions/contacts/schema.ts'
import { sampleContacts } from '../../infra/commands/samples.ts'
import { refusal } from '../../middleware/testing/database/engine.ts'
import { person, startApi } from '../support/api.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { closedUrl, times } from '../support/wait.ts'

const api = await startApi()
const { call, database } = api
after(() => api.close())

const HEADER = 'First Name,Last Name,Email\n'
const rowsOf = (name, count) => Array.from({ length: count }, (_, n) => `A,${name},${name}${n}@example.com\n`).join('')
const upload = (body, query = '', type = 'application/octet-stream', to = api) =>
  to.call(`POST /imports${query}`, { body, headers: type ? { 'content-type': type } : {} })
const counts = ({ body }) => [body.created, body.skipped, body.rejected]
const listed = async (name, from = api) =>
  (await from.pages(`/contacts?lastName=${name}&limit=1000`)).flatMap(({ body }) => body)

test('good rows are stored with history, and each other row is reported', async () => {
  await api.create({ email: 'known@example.com' })
  assert.deepEqual(await listed('Mixed'), [])
  const file = `First Name,Last Name,Email,Notes\nA,Mixed,one@example.com,x\nB,Mixed,nope,,x\n\nC,Mixed,ONE@example.com\nD,Mixed,Known@example.com\n,,,y\nE,Mixed,three@example.com\n`
  const report = {
    created: 2,
    skipped: 2,
    rejected: 2,
    problems: [
      {
        row: 3,
        outcome: 'rejected',
        reason: 'The row has 5 cells, but the header has 4. A cell that holds "," needs quotes.',
      },
      { row: 5, outcome: 'skipped', reason: 'The same email as row 2.' },
      { row: 6, outcome: 'skipped', reason: 'A contact with this email exists.' },
      { row: 7, outcome: 'rejected', reason: 'It has no name, company, email or phone.' },
    ],
    warnings: [
      [5, 'firstName', 'row 2', 'firstName "C"'],
      [6, 'firstName', 'the stored contact', 'firstName "D", lastName "Mixed"'],
    ].map(([row, field, other, values]) => ({
      row,
      field,
      message: `The row was skipped, but it differs from ${other}. These values were not stored: ${values}.`,
    })),
    warningCount: 2,
    columns: { firstName: ['First Name'], lastName: ['Last Name'], email: ['Email'] },
    ignoredColumns: ['Notes'],
  }
  const before = await database.items('contact#')
  assert.deepEqual([(await upload(file, '?dryRun=true')).body, await database.items('contact#')], [report, before])
  assert.equal((await upload(file, '?dryrun=true')).status, 400)
  assert.deepEqual((await upload(file)).body, report)

  const [first, ...others] = await listed('Mixed')
  assert.equal(others.length, 1)
  assert.partialDeepStrictEqual((await call(`GET /contacts/${first.id}/history`)).body, [
    { type: 'create', operation: 'importContacts', actor: 'local-admin', changes: { firstName: { to: 'A' } } },
  ])
  assert.deepEqual(counts(await upload(file)), [0, 4, 2])
})

test('any content type that curl or a browser sends gives the same result', async () => {
  const text = `${HEADER}Zoë,Typed,typed@example.com\n`
  const form = new FormData()
  form.set('file', new File([Buffer.from(text, 'latin1')], 'a.csv', { type: 'text/csv' }))
  const types = [
    'text/csv',
    'text/plain;charset=UTF-8',
    'application/json',
    'application/vnd.ms-excel',
    'application/x-www-form-urlencoded',
    null,
  ]
  for (const [body, type] of [
    ...types.map((name) => [Buffer.from(text), name]),
    [form, null],
    [Buffer.from(text, 'latin1'), 'application/vnd.ms-excel'],
  ]) {
    assert.deepEqual(counts(await upload(body, '', type)), [1, 0, 0], type)
    const [{ id, firstName }] = await listed('Typed')
    assert.equal(firstName, 'Zoë')
    await call(`DELETE /contacts/${id}`)
  }
})

test('a file may be sent compressed', async () => {
  const send = (text) =>
    call('POST /imports?dryRun=true', { body: gzipSync(text), headers: { 'content-encoding': 'gzip' } })
  assert.deepEqual(counts(await send(HEADER + rowsOf('Zipped', 2))), [2, 0, 0])
  assert.equal((await send(HEADER.padEnd(7_000_000))).status, 413)
})

test('where the gateway has lost characters, the answer says so and nothing is stored', async () => {
  for (const bytes of [
    Buffer.from(`${HEADER}Zoë,Lost,a@example.com`, 'latin1'),
    Buffer.from(`\ufeff${HEADER}Zoë,Lost,a@example.com`, 'utf16le'),
  ]) {
    const { status, body } = await upload(bytes, '', 'text/csv')
    assert.equal(status, 400)
    assert.match(body.detail, /^Line 2 .* application\/octet-stream/)
  }
  assert.deepEqual(
    counts(await upload(Buffer.from(`\ufeff${HEADER}Zoe,Lost,a@example.com`, 'utf16le'), '?dryRun=true', 'text/csv')),
    [1, 0, 0],
  )
  assert.deepEqual(counts(await upload(`${HEADER}Zo\ufffd,Lost,a@example.com`, '?dryRun=true', 'text/csv')), [1, 0, 0])
})

test('beyond 5,000 rows or 4 MB the answer is 413, and the table is not touched', async () => {
  for (const [body, cause] of [
    [HEADER + rowsOf('big', 5001), /5000 rows/],
    [JSON.stringify(Array(5001).fill({})), /5000 rows/],
    [HEADER.padEnd(4 * 1024 * 1024 + 1), /4 MB/],
  ]) {
    const refused = async () => {
      const answer = await upload(body)
      assert.equal(answer.status, 413)
      assert.match(answer.body.detail, cause)
    }
    assert.deepEqual(await database.operationsOf(refused), ['UpdateItem'], 'only the rate limit')
  }
  assert.deepEqual(counts(await upload(HEADER + rowsOf('big', 5000), '?dryRun=true')), [5000, 0, 0])
})

test('imports of one file at once store each contact once, with an email or without', async () => {
  const answers = await times(3, () =>
    upload(HEADER + rowsOf('Twice', 60).replace(/A,Twice,Twice(\d*[02468])@.*/g, 'A$1,Twice')),
  )
  assert.equal(
    answers.reduce((sum, { body }) => sum + body.created, 0),
    60,
  )
  assert.ok(answers.every(({ body }) => body.created + body.skipped === 60))
  assert.equal((await listed('Twice')).length, 60)
})

test('an import with a key replays its report', async () => {
  const options = { body: [person()], headers: { 'idempotency-key': 'file' } }
  const [first, repeat] = [await call('POST /imports', options), await call('POST /imports', options)]
  assert.deepEqual(
    [counts(first), counts(repeat), repeat.headers['idempotent-replayed']],
    [[1, 0, 0], [1, 0, 0], 'true'],
  )
})

test('`columns` maps names that the import does not know', async () => {
  const file = 'Klient,Poczta\nOla Mapped,ola@example.com'
  assert.equal((await upload(file)).status, 400)
  assert.deepEqual(counts(await upload(file, '?columns=Klient:fullName&columns=Poczta:email')), [1, 0, 0])
  assert.partialDeepStrictEqual(await listed('Mapped'), [{ firstName: 'Ola', email: 'ola@example.com' }])
})

/** A fault that no retry cures, for the commits of the second round. */
function secondRoundFails() {
  let commits = 0
  return (_, forward) => (++commits === 5 ? refusal('ValidationException', 'No.') : forward())
}

test('when the database fails part way, the report says what is left and the list shows what is not', async () => {
  await listed('Broken')
  const file = HEADER + rowsOf('Broken', 110)
  const answer = await database.with(/Transact/, secondRoundFails(), () => upload(file))
  assert.deepEqual([counts(answer), answer.body.remaining.length, answer.body.remaining[0]], [[100, 0, 10], 10, 102])
  assert.equal((await listed('Broken')).length, 100)
  assert.deepEqual(counts(await upload(file)), [10, 100, 0])
})

const runImport = (args) =>
  new Promise((resolve) => {
    execFile(process.execPath, [join(PROJECT_ROOT, 'infra/commands/import.ts'), ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    )
  })

function fileWith(content) {
  const path = join(scratchFolder(), 'contacts.csv')
  writeFileSync(path, content)
  return path
}

test('the command sends again what an import has left, here of a vCard', async () => {
  const cards = Array.from({ length: 110 }, (_, n) => `BEGIN:VCARD\nN:Resent;A${n}\nEND:VCARD\n`).join('')
  const { code, stdout, stderr } = await database.with(/Transact/, secondRoundFails(), () =>
    runImport([fileWith(cards), '--url', api.url]),
  )
  const report = JSON.parse(stdout)
  assert.deepEqual(
    [code, counts({ body: report }), report.columns],
    [0, [110, 0, 0], { firstName: ['N'], lastName: ['N'] }],
  )
  assert.match(stderr, /… 100 rows.*… 110 rows/s)
})

test('the command takes a file past the limits, with progress and the file’s own row numbers', async () => {
  await api.create({ email: 'Long5050@example.com' })
  const file = fileWith(`${HEADER + rowsOf('Long', 5100)}B,Long,nope,x\nC,Long,long0@example.com\n`)
  const { code, stdout, stderr } = await runImport([file, '--url', api.url, '--token', api.token, '--dry-run'])
  const report = JSON.parse(stdout)
  assert.deepEqual(
    [code, counts({ body: report }), report.problems.map(({ row }) => row)],
    [2, [5099, 2, 1], [5052, 5102, 5103]],
  )
  assert.match(stderr, /Warning: row 5052, firstName: .* differs from the stored contact.*\nWarning: row 5103, /)
  assert.match(stderr, /… 1000 rows.*… 5000 rows.*Dry run of 5102 rows/s)
})

test('the command names the cause when it cannot finish', async () => {
  const good = fileWith(HEADER + rowsOf('Cause', 1))
  for (const [args, cause] of [
    [[], /^Usage/],
    [['missing.csv'], /no such file/],
    [[fileWith('Klient,Poczta\nA B,a@example.com')], /has "Klient", "Poczta".* --columns /],
    [[good, '--url', await closedUrl()], /No local server answers/],
    [
      [good, '--url', api.url, '--token', await api.tokenFor({ roles: ['viewer'] })],
      /answered 403: This request needs/,
    ],
  ]) {
    const { code, stderr } = await runImport(args)
    assert.equal(code, 1)
    assert.match(stderr, cause)
  }
})

test('the format follows ?format, then Accept', async () => {
  const typeFor = async (accept, query = '') => {
    const { status, headers } = await call(`GET /export?limit=1${query}`, { headers: { accept } })
    return status === 200 ? headers['content-type'].split(';')[0] : status
  }
  for (const accept of ['text/csv', 'text/*', 'application/json;q=0.5, text/csv', 'text/csv, */*'])
    assert.equal(await typeFor(accept), 'text/csv', accept)
  for (const accept of ['text/vcard', 'text/x-vcard', 'text/*, text/vcard', 'text/csv;q=0, text/*'])
    assert.equal(await typeFor(accept), 'text/vcard', accept)
  for (const accept of ['*/*', 'application/json', 'text/csv;q=0, */*'])
    assert.equal(await typeFor(accept), 'application/json', accept)
  assert.deepEqual(
    [await typeFor('image/png'), await typeFor('application/json', '&format=csv'), await typeFor('*/*', '&format=xml')],
    [406, 'text/csv', 400],
  )
})

test('export, then import into an empty store, gives the same values in each format', async (t) => {
  const source = await startApi()
  t.after(() => source.close())
  await source.call('POST /imports', { body: [...sampleContacts(20), { phone2: '555' }, { companyName: 'Caf\ufffd' }] })
  for (const fields of [
    {
      firstName: '=1+1',
      lastName: '@SUM(A1)',
      companyName: '-2',
      phone1: '+44 20 7946 0000',
      email: '+tag@example.com',
    },
    { firstName: "'=already", lastName: "'t Hart", companyName: '="0"', address: 'a, "b"\n=c; d ::: e', phone2: '007' },
    { firstName: '李', lastName: 'Null', country: 'NA', state: 'Texas', city: 'N/A' },
    { state: 'NJ', zip: '8014' },
  ]) {
    assert.ok((await source.create(fields)).id)
  }
  const valuesIn = async (from) =>
    (await listed('', from)).map((contact) => FIELDS.map((field) => contact[field]).join('|')).sort()

  for (const format of ['csv', 'json', 'vcf']) {
    const target = await startApi()
    t.after(() => target.close())
    const pages = await source.pages(`/export?format=${format}&limit=10`)
    assert.equal(pages.length, 3)
    for (const { bytes, headers } of pages) {
      const { body } = await upload(bytes, '', headers['content-type'], target)
      const stamps = format === 'vcf' ? [] : ['id', 'version', 'createdAt', 'updatedAt']
      assert.deepEqual([body.problems, body.warnings, body.ignoredColumns], [[], [], stamps])
      assert.equal((await upload(bytes, '', headers['content-type'], source)).body.created, 0)
      if (format === 'csv')
        for (const cell of parse(bytes, { bom: true }).flat()) assert.doesNotMatch(cell, /^[=+\-@\t\r]/)
    }
    assert.deepEqual(await valuesIn(target), await valuesIn(source))
  }
})
