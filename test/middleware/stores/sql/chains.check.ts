import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import middy from '@middy/core'
import {
  audit,
  auditTrail,
  cache,
  consumer,
  endpoint,
  idempotent,
  invalidates,
  rateLimit,
  recordChange,
  transaction,
  transactional,
} from '../../../../middleware/index.ts'
import { invoke, lambdaContext } from '../../../../middleware/testing/index.ts'
import { assertSeenOnce, CHAINS, fail, queue, send } from '../../../support/chains.ts'
import { tally, times } from '../../../support/wait.ts'
import { transactionRules } from '../../transaction-rules.ts'
import { newKey } from '../adapters.ts'
import { lockOf } from '../conformance.ts'
import { databasesForFile, INSERT, poster } from './invoices.ts'

for (const { name, engine, database, clients, open, stored, proxy, noOpenTransactions } of await databasesForFile()) {
  for (const [title, { store, run }] of [
    [name, open()],
    [`${name} with a pool of one`, open({ size: 1 })],
  ]) {
    transactionRules(title, { store, write: (id) => run(INSERT, [id]), stored })
  }

  for (const [client, openClient] of Object.entries(clients)) {
    describe(client, () => {
      test('the statements and the audit entry commit on success, and not at all on any failure', async () => {
        const { store, run } = openClient()
        for (const chain of Object.values(CHAINS)) {
          for (const [finish, status, count] of [
            [() => ({ ok: true }), 200, 1],
            [() => fail(new Error('bug')), 500, 0],
            [() => ({ statusCode: 422 }), 422, 0],
            [() => ({ text: 'x'.repeat(7e6) }), 500, 0],
          ]) {
            const id = randomUUID()
            const handler = chain()
              .use([transactional({ store }), audit({ item: 'invoice', id: () => id })])
              .handler(() => run(INSERT, [id]).then(finish))
            assertSeenOnce(await send(handler), status)
            const { entries } = await auditTrail(store, { item: 'invoice', itemId: id })
            assert.deepEqual([await stored(id), entries.length], [count, count])
          }
        }
        await noOpenTransactions()
      })

      test('200 concurrent requests over 10 keys give 10 handler runs, 10 rows and 10 audit entries', async () => {
        const [{ store, run }, id] = [openClient({ timeoutMs: 60_000 }), randomUUID()]
        let runs = 0
        const work = async () => {
          const number = ++runs
          await run(INSERT, [id])
          recordChange({ id, after: { number } })
          return number
        }
        const post = poster(store, work, [idempotent({ store }), audit({ item: 'invoice' })])
        const answers = await times(200, (n) => post(`${id}-${n % 10}`, 120_000))
        const { entries } = await auditTrail(store, { item: 'invoice', itemId: id })
        assert.deepEqual([runs, await stored(id), entries.length], [10, 10, 10])
        assert.deepEqual(tally(answers.map(({ status }) => status)), { 200: 200 })
        assert.ok(answers.every(({ body }, n) => body === answers[n % 10].body))
      })

      test('the isolation option sets the level for that transaction only', async () => {
        const [{ store, run }, id] = [openClient({ size: 1 }), randomUUID()]
        const count = async () => (await run('SELECT ref FROM invoice WHERE ref = ?', [id])).length
        const seesOthersCommit = async () => {
          const before = await count()
          await database.query(INSERT, [id])
          return { sees: (await count()) > before }
        }
        const sees = async (isolation) => (await poster(store, seesOthersCommit, [], { isolation })()).body.sees
        assert.deepEqual(
          [await sees('repeatable read'), await sees('read committed'), await sees(undefined)],
          [false, true, engine.dialect === 'postgres'],
        )
      })
    })
  }

  for (const size of [1, 2]) {
    test(`${name}: a pool of ${size} serves every middleware without a deadlock, and counts failed calls too`, async () => {
      const [{ store, run }, id] = [open({ size }), randomUUID()]
      const list = endpoint(`GET /${id}`)
        .use([transactional({ store }), cache({ ttlSeconds: 60, tags: [id], store })])
        .handler(async () => (await run('SELECT ref FROM invoice WHERE ref = ?', [id])).length)
      const read = async () => {
        const { body, headers } = await send(list, `GET /${id}`, {}, lambdaContext({ timeoutMs: 60_000 }))
        return [body, /hit/.test(headers['cache-status'])]
      }
      let runs = 0
      const post = poster(store, () => run(INSERT, [id]).then(() => ({ statusCode: ++runs > 5 ? 410 : 201 })), [
        idempotent({ store }),
        rateLimit({ limit: 10, windowSeconds: 1e9, bucket: id, store, failOpen: false }),
        invalidates({ tags: [id], store }),
      ])
      assert.deepEqual(
        [await read(), await read()],
        [
          [0, false],
          [0, true],
        ],
      )
      const answers = await times(12, () => post(randomUUID()))
      assert.deepEqual(tally(answers.map(({ status }) => status)), { 201: 5, 410: 5, 429: 2 })
      assert.deepEqual(await read(), [5, false])
    })

    test(`${name}: a pool of ${size} serves a consumer with more concurrency than connections`, async () => {
      const [{ store, run }, id] = [open({ size }), randomUUID()]
      const handler = consumer({ name: id, concurrency: 10 })
        .use([transactional({ store }), idempotent({ store }), invalidates({ tags: [id], store })])
        .handler(async ({ input }) => {
          await run(INSERT, [id])
          await auditTrail(store, { item: 'invoice', itemId: id })
          if (input.body === 'c') throw new Error('poison')
        })
      for (let delivery = 0; delivery < 2; delivery++) {
        const { result } = await invoke(handler, queue('abcdefghijklmnop'), lambdaContext({ timeoutMs: 60_000 }))
        assert.deepEqual([result, await stored(id)], [{ batchItemFailures: [{ itemIdentifier: 'c' }] }, 15])
      }
    })

    test(`${name}: a whole batch commits once on a pool of ${size}, and not at all if a record failed`, async () => {
      const [{ store, run }, id] = [open({ size }), randomUUID()]
      let batchItemFailures = [{ itemIdentifier: 'a' }]
      const handler = middy(async ({ Records }) => {
        for (const _ of Records) await run(INSERT, [id])
        return { batchItemFailures }
      }).use([transactional({ store }), idempotent({ store, scope: () => id })])
      assert.match((await invoke(handler, queue('ab'))).error.message, /were not committed/)
      batchItemFailures = []
      for (const letters of ['ab', 'bc', 'ca']) assert.equal((await invoke(handler, queue(letters))).error, undefined)
      assert.equal(await stored(id), 3)
    })
  }

  test(`${name}: a reservation that no record replaces ends with its transaction`, async () => {
    const [{ store }, key] = [open(), newKey()]
    const post = poster(store, () => transaction().reserve(key, lockOf(randomUUID())))
    assert.deepEqual([(await post()).body, (await post()).body, await store.load(key)], [true, true, undefined])
  })

  test(`${name}: a commit deletes expired rows, also if the store's timeout is longer than the function's`, async () => {
    const [{ store }, key] = [open({ size: 1, timeoutMs: 600_000 }), newKey()]
    await database.query("INSERT INTO middy_aspects_records (pk, sk, expires_at, data) VALUES (?, ?, 1, '{}')", [
      key.pk,
      key.sk,
    ])
    await poster(store, () => {}, [audit({ item: 'invoice' })])()
    assert.deepEqual(await database.query('SELECT sk FROM middy_aspects_records WHERE pk = ?', [key.pk]), [])
  })

  test(`${name}: what cannot work on SQL throws, and stores nothing`, async () => {
    const { store, run } = open()
    for (const [misuse, message] of [
      [() => transaction().add({ put: { pk: 'a', sk: 'a' } }), /store\.connection\(\)/],
      [() => run('COMMIT'), /BEGIN, COMMIT and ROLLBACK are refused/],
      [() => run(' begin'), /BEGIN, COMMIT and ROLLBACK are refused/],
      [() => open().store.connection(), /needs a running transaction/],
    ]) {
      const id = randomUUID()
      const { status, logs } = await poster(store, () => run(INSERT, [id]).then(misuse))()
      assert.deepEqual([status, await stored(id)], [500, 0])
      assert.match(logs.at(-1).error.message, message)
    }
  })

  test(`${name}: an after hook that returns early rolls back, and cannot acknowledge the write`, async () => {
    const [{ store, run }, id] = [open(), randomUUID()]
    for (const chain of Object.values(CHAINS)) {
      const handler = chain()
        .use(transactional({ store }))
        .after(({ response }) => response)
        .handler(() => run(INSERT, [id]).then(() => 'done'))
      assert.equal((await send(handler)).status, 500)
    }
    await noOpenTransactions()
    assert.equal(await stored(id), 0)
  })

  test(`${name}: the round trips of a keyed, audited write and of its retry`, async (t) => {
    const network = await proxy(t)
    const { store, run } = open({ at: network.at, size: 2 })
    const post = poster(store, () => run(INSERT, ['a']).then(() => 'done'), [
      idempotent({ store }),
      audit({ item: 'invoice' }),
    ])
    async function commands(key) {
      network.packets = []
      await post(key)
      return network.packets
        .map((text) => /(?:START|SAVEPOINT|RELEASE|BEGIN|SET|INSERT|SELECT|DELETE|COMMIT|ROLLBACK)/.exec(text)?.[0])
        .join(' ')
    }
    // These open both connections, and do this minute's search for expired rows.
    const [warm, key] = [randomUUID(), randomUUID()]
    await post(warm)
    await post(warm)
    const expected = {
      postgres: ['BEGIN INSERT INSERT INSERT COMMIT', 'BEGIN INSERT SELECT ROLLBACK'],
      mysql: [
        'SET START SAVEPOINT INSERT SELECT INSERT RELEASE INSERT COMMIT SET',
        'SET START SAVEPOINT INSERT SELECT SELECT ROLLBACK SET',
      ],
    }
    assert.deepEqual([await commands(key), await commands(key)], expected[engine.dialect])
  })
}
