import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { idempotent, transaction } from '../../../../middleware/index.ts'
import { own } from '../../../support/chains.ts'
import { closedUrl, never, times, until } from '../../../support/wait.ts'
import { databasesForFile, INSERT, poster } from './invoices.ts'

const DEPOSIT = 'UPDATE account SET cents = cents + 1 WHERE id = ?'

/** A function that resolves once it has been called `count` times. */
function barrier(count) {
  const { promise, resolve } = Promise.withResolvers()
  let arrived = 0
  return () => (++arrived >= count ? resolve() : promise)
}

for (const fixture of await databasesForFile()) {
  const { name, engine, database, clients, open, stored, proxy, newAccount, noOpenTransactions } = fixture

  /** Two requests that lock the same two accounts in opposite order, so that one of them meets a deadlock. */
  async function deadlock({ store, run }, recover = (error) => Promise.reject(error)) {
    const [accounts, id, bothLocked] = [[await newAccount(), await newAccount()], randomUUID(), barrier(2)]
    const transfer =
      ([first, second]) =>
      async () => {
        await run(DEPOSIT, [first])
        await bothLocked()
        await run(DEPOSIT, [second]).catch(recover)
        await run(INSERT, [id]).catch(() => {})
        return 'done'
      }
    const posts = [accounts, accounts.toReversed()].map((order) =>
      poster(store, transfer(order), [idempotent({ store })]),
    )
    const answers = await times(2, (n) => posts[n](`${id}${n}`))
    const loser = answers.findIndex(({ status }) => status !== 200)
    assert.partialDeepStrictEqual(answers[loser], { status: 409, headers: { 'retry-after': '1' } })
    assert.deepEqual([answers[1 - loser].status, await stored(id)], [200, 1])
    const retry = await posts[loser](`${id}${loser}`)
    assert.deepEqual([retry.status, retry.headers['idempotent-replayed'], await stored(id)], [200, undefined, 2])
  }

  for (const [client, openClient] of Object.entries(clients)) {
    describe(client, () => {
      test('a handler that has timed out cannot write any more', async () => {
        const [{ store, run }, id, late] = [openClient(), randomUUID(), Promise.withResolvers()]
        const outcomes = []
        const post = poster(store, async () => {
          const kept = store.connection()
          await run(INSERT, [id])
          for (const on of [kept, undefined])
            outcomes.push(late.promise.then(() => run(INSERT, [id], on)).catch(String))
          await never()
        })
        // On a busy machine, the time may be up before the handler has written.
        while (outcomes.length === 0) assert.equal((await post(undefined, 1000)).status, 503)
        late.resolve()
        for (const outcome of outcomes) assert.match(await outcome, /transaction has ended/)
        await noOpenTransactions()
        assert.equal(await stored(id), 0)
      })

      test('a statement that outlasts the function is stopped, and its locks are freed', async () => {
        const [{ store, run }, account] = [openClient(), await newAccount()]
        const post = poster(store, () => run(DEPOSIT, [account]).then(() => run(engine.sleep(600))))
        assert.equal((await post(undefined, 1000)).status, 503)
        await noOpenTransactions()
        assert.deepEqual(await database.query('SELECT cents FROM account WHERE id = ?', [account]), [{ cents: 0 }])
      })

      test('a deadlock is a 409 that a retry cures', () => deadlock(openClient()))

      for (const fault of ['reset after', 'close after', 'silence after']) {
        test(`a COMMIT whose reply is lost (${fault}) is in doubt, and a retry replays`, async (t) => {
          const [network, id, heard] = [await proxy(t), randomUUID(), []]
          const { store, run } = openClient({ at: network.at, timeoutMs: 3000 })
          const work = async () => {
            transaction().afterCommit(() => heard.push('callback'))
            await run(INSERT, [id])
          }
          const listener = own(() => ({ commitInDoubt: () => heard.push('in doubt') }))
          const post = poster(store, work, [idempotent({ store }), listener])
          network.once(/commit/i, fault)
          assert.deepEqual([(await post(id)).status, heard, await stored(id)], [503, ['in doubt'], 1])
          assert.deepEqual([(await post(id)).headers['idempotent-replayed'], await stored(id)], ['true', 1])
        })
      }

      test('a database that is down is a 503, and the handler does not run', async () => {
        const { store } = openClient({ at: database.urlAt(new URL(await closedUrl()).port) })
        assert.equal((await poster(store, assert.fail)()).status, 503)
      })

      if (engine.dialect !== 'postgres') return

      test('a swallowed SQL error fails the request, unless the handler went back to a savepoint', async () => {
        const { store, run } = openClient()
        for (const middlewares of [[], [idempotent({ store })]]) {
          for (const [recovery, status, count] of [
            ['SELECT 1', 500, 0],
            ['ROLLBACK TO SAVEPOINT mine', 200, 1],
          ]) {
            const id = randomUUID()
            const work = async () => {
              for (const text of [`INSERT INTO invoice VALUES ('${id}')`, 'SAVEPOINT mine', 'SELECT 1/0', recovery]) {
                await run(text).catch(() => {})
              }
              return 'done'
            }
            assert.deepEqual([(await poster(store, work, middlewares)(id)).status, await stored(id)], [status, count])
          }
        }
      })

      test('a serialization failure at COMMIT is a 409, and is not in doubt', async () => {
        const [{ store, run }, id, bothRead, bothWrote] = [openClient(), randomUUID(), barrier(2), barrier(2)]
        const insertIfMissing = async () => {
          await run('SELECT ref FROM invoice WHERE ref = ?', [id]).then(bothRead)
          await run(INSERT, [id]).then(bothWrote)
        }
        const post = poster(store, insertIfMissing, [own(() => ({ commitInDoubt: assert.fail }))], {
          isolation: 'serializable',
        })
        const statuses = (await times(2, () => post())).map(({ status }) => status)
        assert.deepEqual([statuses.sort(), await stored(id)], [[204, 409], 1])
      })
    })
  }

  describe(`${name} on the driver's pool`, () => {
    test('a swallowed deadlock commits neither the later statements nor the idempotency record', () =>
      deadlock(open(), () => {}))

    if (engine.dialect === 'mysql') {
      test('an implicit commit fails the request, and is not recorded as done', async () => {
        const [{ store, run }, id] = [open(), randomUUID()]
        const post = poster(store, () => run('CREATE TABLE made (n integer)'), [idempotent({ store })])
        const { status, logs } = await post(id)
        assert.deepEqual([status, (await post(id)).status], [500, 409])
        assert.match(logs.at(-1).error.message, /committed implicitly/)
      })

      test('a statement that the handler prepared is refused once the transaction has ended', async () => {
        const { store } = open()
        let prepared
        await poster(store, async () => {
          prepared = await store.connection().prepare(INSERT)
        })()
        await assert.rejects(prepared.execute(['late']), /transaction has ended/)
      })
    }

    for (const death of ['reset', 'close']) {
      test(`a socket that dies (${death}) in use or in the pool is a 503 at most, and leaks nothing`, async (t) => {
        const [network, id] = [await proxy(t), randomUUID()]
        const { store, run } = open({ at: network.at, size: 1 })
        const cutAndWait = async () => {
          network.all(death)
          await noOpenTransactions()
        }
        for (const work of [
          () => run(INSERT, [id]).then(cutAndWait),
          () => cutAndWait().then(() => run(INSERT, [id])),
          () => network.once(/invoice/, `${death} after`) ?? run(INSERT, [id]),
        ]) {
          assert.equal((await poster(store, work)()).status, 503)
        }
        const post = poster(store, () => run(INSERT, [id]).then(() => {}))
        assert.equal((await post()).status, 204)
        await cutAndWait()
        assert.deepEqual([(await post()).status, await stored(id)], [204, 2])
      })
    }

    test('pooled sockets that died silently are replaced before the handler starts', async (t) => {
      const [network, id, allOpen] = [await proxy(t), randomUUID(), barrier(9)]
      const { store, run } = open({ at: network.at })
      let runs = 0
      await times(9, () => poster(store, allOpen)())
      network.all('silence')
      const { status } = await poster(store, () => run(INSERT, [id]).then(() => ++runs))()
      assert.deepEqual([status, runs, await stored(id)], [200, 1, 1])
    })

    test('the server frees the locks of a function that is frozen or cut off', async (t) => {
      const [network, account] = [await proxy(t), await newAccount()]
      const { store, run } = open({ at: network.at })
      let isLocked = false
      const post = poster(store, async () => {
        await run(DEPOSIT, [account])
        isLocked = true
        network.all('silence')
        await never()
      })
      await until('the lock', () => post(undefined, 1000).then(() => isLocked))
      await noOpenTransactions()
    })

    test("the limits of a transaction do not outlast it on the pool's connection", async () => {
      const { store, run } = open({ size: 1 })
      const show =
        engine.dialect === 'postgres' ? 'SHOW statement_timeout' : 'SELECT @@wait_timeout, @@max_statement_time'
      const before = await engine.query(store.pool, show)
      for (const statusCode of [200, 400]) {
        const { body } = await poster(store, async () => ({ statusCode, body: { inside: await run(show) } }))()
        assert.notDeepEqual(body.inside, before)
        assert.deepEqual(await engine.query(store.pool, show), before)
      }
      const plain = open({ serverTimeouts: false })
      assert.deepEqual((await poster(plain.store, () => plain.run(show))()).body, before)
    })

    for (const isolation of ['read committed', 'repeatable read', 'serializable']) {
      test(`duplicates wait for the first attempt, and one takes over if that fails (${isolation})`, async () => {
        const [{ store, run }, id] = [open({ timeoutMs: 60_000 }), randomUUID()]
        const waiting = () => database.query(engine.openTransactions).then((rows) => rows.length >= 6)
        let runs = 0
        const work = async () => {
          await run(INSERT, [id])
          if (++runs > 1) return runs
          await until('the duplicates', () => sleep(120).then(waiting))
          return { statusCode: 410 }
        }
        const answers = await times(6, () => poster(store, work, [idempotent({ store })], { isolation })(id))
        assert.deepEqual(
          [answers.map(({ status }) => status).sort(), runs, await stored(id)],
          [[200, 200, 200, 200, 200, 410], 2, 1],
        )
      })
    }

    test('a duplicate that has waited too long gets 409, and new keys do not wait for one another', async () => {
      const [{ store }, id, allRunning, finish] = [open(), randomUUID(), barrier(9), Promise.withResolvers()]
      const post = poster(store, () => Promise.resolve(allRunning()).then(() => finish.promise), [
        idempotent({ store }),
      ])
      const running = times(8, (n) => post(`${id}${n}`))
      await until('all eight handlers', () =>
        sleep(120).then(async () => (await database.query(engine.openTransactions)).length === 8),
      )
      const impatient = open({ timeoutMs: 2000 }).store
      assert.equal((await poster(impatient, assert.fail, [idempotent({ store: impatient })])(`${id}0`)).status, 409)
      finish.resolve(allRunning())
      assert.ok((await running).every(({ status }) => status === 204))
    })

    test("a duplicate replays although its snapshot is older than the first attempt's commit", async () => {
      const [{ store, run }, id, hasRead] = [open(), randomUUID(), barrier(2)]
      const readsFirst = own(() => run('SELECT count(*) FROM invoice').then(hasRead))
      const post = poster(store, () => run(INSERT, [id]).then(() => 'done'), [readsFirst, idempotent({ store })], {
        isolation: 'repeatable read',
      })
      assert.deepEqual(
        [(await times(2, () => post(id))).map(({ body }) => body), await stored(id)],
        [['done', 'done'], 1],
      )
    })
  })
}
