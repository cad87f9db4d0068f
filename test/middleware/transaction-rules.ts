import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { describe, test } from 'node:test'
import middy from '@middy/core'
import * as z from 'zod'
import {
  consumer,
  endpoint,
  envelope,
  idempotent,
  invalidates,
  mapErrors,
  transaction,
  transactional,
  validate,
} from '../../middleware/index.ts'
import { keyValueOf } from '../../middleware/stores/ports.ts'
import { invoke } from '../../middleware/testing/index.ts'
import { assertSeenOnce, CHAINS, fail, queue, send } from '../support/chains.ts'
import { never } from '../support/wait.ts'

const post = (handler, key = undefined, options = {}) =>
  send(handler, 'POST /things', { headers: key ? { 'idempotency-key': key } : {}, ...options })

/**
 * The rules of `transactional` and `idempotent` that hold on every database.
 * @param write makes one of the application's own writes, under an id, in the running transaction
 * @param stored how many writes with an id are stored
 */
export function transactionRules(name, { store, write, stored }) {
  const INNER_CHAINS = {
    'an endpoint': () => endpoint('POST /things'),
    'a plain chain': () => middy(),
  }
  const INNER_FAILURES = {
    throws: () => fail(new Error('declined')),
    'returns 402': () => ({ statusCode: 402 }),
  }

  /** The outer handler writes, calls an inner chain that writes and then does `finish`, and ignores how that went. */
  async function nested(chain, inner, finish, wait = (called) => called.catch(() => {})) {
    const [id, written] = [randomUUID(), Promise.withResolvers()]
    const debit = inner.use(transactional({ store })).handler(async () => {
      await write(id)
      written.resolve()
      return finish()
    })
    const handler = chain()
      .use(transactional({ store }))
      .handler(async (event, context) => {
        await write(id)
        await wait(debit(event, context), written.promise)
        return { statusCode: 204 }
      })
    const answer = await post(handler)
    return [answer.status, await stored(id)]
  }

  for (const [kind, chain] of Object.entries(CHAINS).slice(0, 2)) {
    describe(`transactions on ${name}, on ${kind}`, () => {
      for (const [innerKind, inner] of Object.entries(INNER_CHAINS)) {
        test(`${innerKind} inside joins the transaction, and nothing is stored unless it succeeds`, async () => {
          assert.deepEqual(await nested(chain, inner(), () => 'done'), [204, 2])
          for (const [how, finish] of Object.entries(INNER_FAILURES)) {
            assert.deepEqual(await nested(chain, inner(), finish), [500, 0], how)
          }
          const failsLater = inner().after(() => fail(new Error('late')))
          assert.deepEqual(await nested(chain, failsLater, () => 'done'), [500, 0])
        })
      }

      test('nothing is stored if an inner chain times out, or is still running at the commit', async () => {
        assert.deepEqual(await nested(chain, middy({ timeoutEarlyInMillis: 9950 }), never), [503, 0])
        const late = Promise.withResolvers()
        assert.deepEqual(
          await nested(
            chain,
            middy(),
            () => late.promise,
            (_, written) => written,
          ),
          [500, 0],
        )
        late.resolve()
      })

      test('afterCommit callbacks run in order after the commit, and never after a rollback or for a replay', async () => {
        const [id, seen] = [randomUUID(), []]
        let finish
        const handler = chain()
          .use([transactional({ store }), idempotent({ store })])
          .handler(async () => {
            await write(id)
            transaction().afterCommit(async () => seen.push(await stored(id)))
            transaction().afterCommit(() => fail(new Error('no mail')))
            transaction().afterCommit(() => seen.push('last'))
            return finish()
          })
        for (finish of Object.values(INNER_FAILURES)) await post(handler, id)
        assert.deepEqual(seen, [])
        finish = () => 'done'
        const first = await post(handler, id)
        assertSeenOnce(first, 200)
        assert.ok(first.logs.some(({ level, error }) => level === 'ERROR' && error?.message === 'no mail'))
        assert.equal((await post(handler, id)).headers['idempotent-replayed'], 'true')
        assert.deepEqual(seen, [1, 'last'])
      })

      test('a retry does not run the handler, and still expires the tags, in any order of the middlewares', async () => {
        for (const order of ['vtie', 'tive', 'etiv', 'ietv', 'tvei']) {
          // On a plain chain, `idempotent` cannot know of a later `transactional`, and so works as it does alone.
          if (kind !== 'endpoint()' && order[0] === 'i') continue
          const id = randomUUID()
          const parts = {
            t: transactional({ store }),
            i: idempotent({ store }),
            v: invalidates({ tags: [id], store }),
            e: envelope(),
          }
          let runs = 0
          const handler = chain()
            .use([...order].map((letter) => parts[letter]))
            .handler(async () => {
              await write(id)
              return { run: ++runs }
            })
          const [versions, bodies] = [new Set(), new Set()]
          for (let n = 0; n < 3; n++) {
            const answer = await post(handler, id)
            assertSeenOnce(answer, 200)
            bodies.add(JSON.stringify(answer.body))
            const tag = { pk: `tag#${id}`, sk: 'version' }
            versions.add((await keyValueOf('test', store).versions([tag], undefined)).versions[0])
          }
          assert.deepEqual([runs, await stored(id), bodies.size, versions.size], [1, 1, 1, 3], order)
        }
      })

      test("a webhook is handled once by the id in its body, whatever else the provider's retry changes", async () => {
        for (const middlewares of [[], [transactional({ store })]]) {
          const id = randomUUID()
          let runs = 0
          const handler = chain()
            .use([...middlewares, idempotent({ store, key: (body) => body.id })])
            .handler(() => ++runs)
          const deliver = async (body) => (await post(handler, undefined, { body })).body
          const answers = [
            await deliver({ id, attempt: 1 }),
            await deliver({ id, attempt: 2 }),
            await deliver({ id: `${id}b` }),
          ]
          assert.deepEqual([answers, runs], [[1, 1, 2], 2])
        }
      })
    })
  }

  test(`on ${name}, an endpoint keeps its transaction after it has called a plain chain with another event`, async () => {
    const id = randomUUID()
    const inner = middy(() => 'done').use(mapErrors())
    const handler = endpoint('POST /things')
      .use(transactional({ store }))
      .handler(async (_, context) => {
        for (const event of [{ n: 1 }, { n: 2 }])
          await Promise.all([inner(event, context), inner({ ...event }, context)])
        await write(id)
      })
    assert.deepEqual([(await post(handler)).status, await stored(id)], [204, 1])
  })

  test(`on ${name}, a message that is delivered again does not run its consumer again`, async () => {
    const [id, seen] = [randomUUID(), []]
    const handler = consumer({ name: id })
      .use([validate({ body: z.string() }), transactional({ store }), idempotent({ store })])
      .handler(({ input }) => seen.push(input.body) && write(id))
    for (const letters of ['ab', 'bc', 'abc']) {
      assert.deepEqual((await invoke(handler, queue(letters))).result, { batchItemFailures: [] })
    }
    assert.deepEqual([seen.sort(), await stored(id)], [['a', 'b', 'c'], 3])
  })

  test(`on ${name}, a callback that comes after the end of the transaction throws`, async () => {
    let kept
    await post(
      middy(() => {
        kept = transaction()
      }).use(transactional({ store })),
    )
    assert.throws(() => kept.afterCommit(() => {}), /has ended/)
    assert.throws(() => kept.afterCommit(Promise.resolve()), /takes a function/)
  })
}
