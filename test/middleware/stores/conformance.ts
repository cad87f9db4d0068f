import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { describe, test } from 'node:test'
import { endpoint, HttpError, transaction, transactional } from '../../../middleware/index.ts'
import { transactionalStoreOf } from '../../../middleware/stores/ports.ts'
import { send } from '../../support/chains.ts'
import { tally, times } from '../../support/wait.ts'
import { newKey } from './adapters.ts'

export const inSeconds = (seconds) => Math.ceil(Date.now() / 1000) + seconds
export const lockOf = (attempt, more = {}) => ({ attempt, done: false, expiresAt: inSeconds(60), ...more })

/** What every KeyValueStore must do. */
export function conformance(name, store) {
  const versionOf = async (tag) => (await store.versions([tag], undefined)).versions[0]

  describe(`${name} as a KeyValueStore`, () => {
    test('a record comes back as it was saved, and a second save replaces it whole', async () => {
      const key = newKey()
      const record = {
        expiresAt: inSeconds(60),
        text: '李 "é" 😀\n\0',
        empty: '',
        digits: '007',
        n: -1.5,
        no: false,
        bytes: randomBytes(380_000),
        noBytes: Buffer.alloc(0),
      }
      assert.equal(await store.load(key), undefined)
      await store.save(key, { ...record, left: undefined })
      assert.deepEqual(await store.load(key), record)
      await store.save(key, { expiresAt: record.expiresAt, part: new Uint8Array([1, 2, 3]).subarray(1) })
      assert.deepEqual(await store.load(key), { expiresAt: record.expiresAt, part: Buffer.from([2, 3]) })
    })

    test('keys that differ are kept apart', async () => {
      const { pk } = newKey()
      const keys = [':', '#', '%3A', '{', '%7B', ' ', 'é', 'É'].flatMap((mark) => [
        { pk: `${pk}${mark}a`, sk: 'b' },
        { pk, sk: `a${mark}b` },
      ])
      await Promise.all(keys.map((key, n) => store.save(key, { expiresAt: inSeconds(60), n })))
      assert.deepEqual(await Promise.all(keys.map(async (key) => (await store.load(key)).n)), [...keys.keys()])
    })

    test("a tag's version holds until it is renewed, and never comes round again", async () => {
      const [tag, other] = [newKey(), newKey()]
      const untouched = await versionOf(other)
      const seen = new Set()
      for (let n = 0; n < 5; n++) {
        const together = new Set(await times(3, () => versionOf(tag)))
        assert.equal(together.size, 1)
        seen.add(...together)
        await store.renew(tag)
      }
      assert.deepEqual([seen.size, await versionOf(other)], [5, untouched])
    })

    test('versions keeps the order of any number of tags, and brings the record if asked', async () => {
      const [tags, key, record] = [Array.from({ length: 110 }, newKey), newKey(), { expiresAt: inSeconds(60) }]
      const before = await store.versions(tags, key)
      await Promise.all([store.renew(tags[3]), store.renew(tags[105]), store.save(key, record)])
      const after = await store.versions(tags, key)
      assert.deepEqual(
        [...tags.keys()].filter((n) => before.versions[n] !== after.versions[n]),
        [3, 105],
      )
      assert.deepEqual([before.record, after.record, after.versions.length], [undefined, record, 110])
      assert.deepEqual(await store.versions([], key), { versions: [], record })
      assert.deepEqual(await store.versions([], undefined), { versions: [], record: undefined })
    })

    test('increments that race each get their own total', async () => {
      const key = newKey()
      const totals = await times(20, () => store.increment(key, inSeconds(60)))
      assert.deepEqual(new Set(totals), new Set(Array.from({ length: 20 }, (_, n) => n + 1)))
      assert.equal(await store.increment({ ...key, sk: 'next' }, inSeconds(60)), 1)
    })

    test('of claims that race, one wins, and only its attempt can finish it', async () => {
      const key = newKey()
      const won = await times(20, (n) => store.claim(key, lockOf(`a${n}`)))
      assert.deepEqual(tally(won), { true: 1, false: 19 })
      const finished = lockOf(`a${won.indexOf(true)}`, { done: true, response: Buffer.from([0, 255]) })
      assert.equal(await store.claim(key, { ...finished, attempt: 'other' }), false)
      assert.equal(await store.claim(key, finished), true)
      assert.equal(await store.claim(key, lockOf('other')), false)
      assert.deepEqual(await store.load(key), finished)
    })

    test('a claim that has expired can be taken, even while it is still stored', async (t) => {
      const key = newKey()
      await store.claim(key, lockOf('first', { done: true, response: 'old' }))
      t.mock.timers.enable({ apis: ['Date'], now: Date.now() + 62_000 })
      const second = lockOf('second')
      assert.equal(await store.claim(key, second), true)
      assert.deepEqual(await store.load(key), second)
    })

    test("release frees an attempt's own lock, and neither another's nor a finished record", async () => {
      const key = newKey()
      await store.release(key, 'first')
      await store.claim(key, lockOf('first'))
      await store.release(key, 'second')
      assert.equal((await store.load(key)).attempt, 'first')
      await store.release(key, 'first')
      assert.equal(await store.load(key), undefined)
      await store.claim(key, lockOf('second', { done: true }))
      await store.release(key, 'second')
      assert.equal((await store.load(key)).done, true)
    })
  })
}

/** With a database that does not answer, each operation must fail so within the time that it is given. */
export async function assertUnavailable(store) {
  const soon = { timeoutMs: 50 }
  const outcomes = await Promise.allSettled([
    store.load(newKey(), soon),
    store.save(newKey(), { expiresAt: inSeconds(60) }, soon),
    store.versions([newKey()], newKey(), soon),
    store.renew(newKey(), soon),
    store.increment(newKey(), inSeconds(60), soon),
    store.claim(newKey(), lockOf('a'), soon),
    store.release(newKey(), 'a', soon),
  ])
  assert.deepEqual(tally(outcomes.map(({ reason }) => `${reason?.name} ${reason?.statusCode}`)), {
    'StoreUnavailableError 503': 7,
  })
}

/** What every store with transactions must do with records, inside a commit and outside one. */
export function recordConformance(name, given) {
  const store = transactionalStoreOf('test', given)
  const commit = async (work) =>
    (
      await send(
        endpoint('POST /things')
          .use(transactional({ store: given }))
          .handler(() => work(transaction())),
        'POST /things',
      )
    ).status

  describe(`${name} as a RecordStore`, () => {
    test('a record may hold nested data, and need not expire', async () => {
      const [key, record] = [newKey(), { entry: { list: [1, null, { base64: 'x' }], text: '\'"\\?' }, v2: true }]
      await store.save(key, record)
      assert.deepEqual(await store.load(key), record)
    })

    test("list pages through one pk's records in the byte order of their sort keys, either way", async () => {
      const { pk } = newKey()
      const sks = ['a\0', 'a\x01', 'a ', 'aB', 'aa', 'é']
      await Promise.all([
        ...sks.map((sk) => store.save({ pk, sk }, { sk2: sk })),
        store.save({ pk: `${pk}x`, sk: 'a' }, {}),
      ])
      for (const descending of [false, true]) {
        const seen = []
        let after
        do {
          const { records, last } = await store.list({ pk, after, limit: 4, descending })
          seen.push(...records)
          after = last
        } while (after !== undefined)
        const expected = sks.map((sk) => ({ pk, sk, sk2: sk }))
        assert.deepEqual(seen, descending ? expected.reverse() : expected)
      }
    })

    test('remove takes any number of keys, also missing and repeated ones', async () => {
      const { pk } = newKey()
      const keys = Array.from({ length: 103 }, (_, n) => ({ pk, sk: `${n}` }))
      await Promise.all([0, 1, 101, 102].map((n) => store.save(keys[n], {})))
      await store.remove([])
      await store.remove([keys[1], ...keys.slice(1, 102)])
      assert.deepEqual((await store.list({ pk, limit: 9 })).records, [keys[0], keys[102]])
    })

    test('a conditional save stores the record only if its condition holds', async () => {
      const key = newKey()
      const tried = (record, condition) =>
        store.save(key, record, { if: condition }).then(
          () => 'saved',
          (error) => error.name,
        )
      assert.equal(await tried({ state: 'x' }, { state: 'open' }), 'ConditionFailedError')
      await store.save(key, { state: 'old', expiresAt: inSeconds(-5) })
      const raced = await times(5, () => tried({ state: 'open', n: 1 }, 'absent'))
      assert.deepEqual(tally(raced), { saved: 1, ConditionFailedError: 4 })
      assert.equal(await tried({ state: 'x' }, { state: 'open', n: '1' }), 'ConditionFailedError')
      assert.equal(await tried({ state: 'paid' }, { state: 'open', n: 1 }), 'saved')
      assert.deepEqual(await store.load(key), { state: 'paid' })
    })

    test('saves, removals and claims commit together, and one failed condition stops them all', async () => {
      const [saved, removed, claimed] = [newKey(), newKey(), newKey()]
      const state = async () =>
        (await Promise.all([saved, removed, claimed].map((key) => store.load(key)))).map(Boolean)
      await store.save(removed, { state: 'open' })
      const attempt = (state) =>
        commit((running) => {
          running.save(saved, { n: 1 }, { if: 'absent' })
          running.claim(claimed, lockOf('a'))
          running.remove(removed, { if: { state }, onFailure: () => new HttpError(410) })
        })
      assert.deepEqual([await attempt('paid'), await state()], [410, [false, true, false]])
      assert.deepEqual([await attempt('open'), await state()], [204, [true, false, true]])
      assert.equal(await commit((running) => running.claim(claimed, lockOf('b'))), 409)
    })

    test("a write through the transaction's records stands although the transaction rolls back", async () => {
      const [inside, outside] = [newKey(), newKey()]
      const status = await commit(async (running) => {
        running.save(inside, { n: 1 })
        await running.records.save(outside, { n: 2 })
        throw new HttpError(410)
      })
      assert.deepEqual([status, await store.load(inside), await store.load(outside)], [410, undefined, { n: 2 }])
    })
  })
}
