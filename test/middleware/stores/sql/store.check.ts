import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { after, test } from 'node:test'
import { closedUrl, times } from '../../../support/wait.ts'
import { newKey } from '../adapters.ts'
import { assertUnavailable, conformance, inSeconds, recordConformance } from '../conformance.ts'
import { ADAPTERS } from './adapters.ts'
import { createDatabase, ENGINES } from './servers.ts'

const databases = await Promise.all(Object.values(ENGINES).map((engine) => createDatabase(engine)))
after(() => Promise.all(databases.map((database) => database.close())))

for (const [index, [name, engine]] of Object.entries(ENGINES).entries()) {
  const database = databases[index]
  const stores = {
    [name]: database.open(),
    [`${name} on a pool of one`]: database.open({ size: 1 }),
    [`${name} through sqlStore and Kysely`]: ADAPTERS.Kysely(engine, database.open().pool).store,
  }
  for (const [title, store] of Object.entries(stores)) {
    conformance(title, store)
    recordConformance(title, store)
  }

  test(`${name}: each call keeps its deadline when the server is silent, and is a 503 when it is down`, async (t) => {
    const sockets = []
    const silent = createServer((socket) => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1')
    await once(silent, 'listening')
    t.after(() => sockets.map((socket) => socket.destroy()) && silent.close())
    for (const port of [silent.address().port, new URL(await closedUrl()).port]) {
      await assertUnavailable(database.open({ at: database.urlAt(port) }))
    }
  })

  test(`${name}: migrate is safe to run concurrently and to repeat, and a missing table says what to do`, async (t) => {
    for (let round = 0; round < 3; round++) {
      const empty = await createDatabase(engine, { migrate: false })
      t.after(empty.close)
      const [store, key] = [empty.open(), newKey()]
      await assert.rejects(store.load(key), /Run store\.migrate\(\)/)
      await times(8, () => empty.open().migrate())
      await store.save(key, { n: 1 })
      await store.migrate()
      assert.deepEqual(await store.load(key), { n: 1 })
    }
  })

  test(`${name}: store.schema creates the same table as migrate`, async (t) => {
    const empty = await createDatabase(engine, { migrate: false })
    t.after(empty.close)
    const store = empty.open()
    await empty.query(store.schema)
    assert.equal(await store.increment(newKey(), inSeconds(60)), 1)
  })

  test(`${name}: later writes delete expired rows, however many there are, and no others`, async (t) => {
    const own = await createDatabase(engine)
    t.after(own.close)
    const store = own.open({ timeoutMs: 120_000 })
    await store.save(newKey(), {})
    await times(250, () => store.save(newKey(), { expiresAt: inSeconds(30) }))
    t.mock.timers.enable({ apis: ['Date'], now: Date.now() + 120_000 })
    for (let n = 0; n < 3; n++) await store.save(newKey(), { expiresAt: inSeconds(30) })
    assert.equal((await own.query('SELECT pk FROM middy_aspects_records')).length, 4)
  })

  test(`${name}: keys differ by case and by trailing space, and one that is too long is refused`, async () => {
    const [store, { pk }] = [database.open(), newKey()]
    const sks = ['key', 'KEY', 'key ', 'k'.repeat(512)]
    for (const sk of sks) await store.save({ pk, sk }, { sk2: sk })
    for (const sk of sks) assert.deepEqual(await store.load({ pk, sk }), { sk2: sk })
    await assert.rejects(store.save({ pk, sk: 'k'.repeat(513) }, {}), { statusCode: 400 })
  })

  test(`${name}: text that looks like SQL stays text, whatever the server takes a backslash for`, async () => {
    const store = database.open({ size: 1 })
    const mode = {
      postgres: 'standard_conforming_strings = off',
      mysql: "sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'",
    }
    await engine.query(store.pool, `SET ${mode[engine.dialect]}`)
    const text = `${newKey().pk}\\'); DELETE FROM middy_aspects_records; -- ? $1 :a "`
    const [key, claim] = [
      { pk: text, sk: text },
      { attempt: text, done: false, expiresAt: inSeconds(60) },
    ]
    assert.equal(await store.claim(key, claim), true)
    assert.deepEqual((await store.list({ pk: text, after: text.slice(0, -1), limit: 1 })).records, [
      { ...key, ...claim },
    ])
    await store.release(key, text)
    assert.equal(await store.load(key), undefined)
  })
}

test('mysqlStore asks for the password each time, and so follows a rotation', async () => {
  const database = databases[1]
  const user = `u${randomUUID().slice(0, 8)}`
  let password = 'first'
  await database.query(`GRANT ALL ON * TO ${user}@localhost IDENTIFIED BY '${password}'`)
  const store = database.open({ at: database.url.replace('root@', `${user}@`), password: async () => password })
  await store.save(newKey(), {})
  password = 'second'
  await database.query(`ALTER USER ${user}@localhost IDENTIFIED BY '${password}'`)
  await database.query(`KILL USER ${user}`)
  await store.save(newKey(), {})

  password = 'wrong'
  await database.query(`KILL USER ${user}`)
  await assert.rejects(store.load(newKey()), { code: 'ER_ACCESS_DENIED_ERROR' })
})
