import assert from 'node:assert/strict'
import { subscribe } from 'node:diagnostics_channel'
import { test } from 'node:test'
import { INVOCATION_CHANNEL } from '../../../middleware/core/observers.ts'
import { consumer, endpoint, span } from '../../../middleware/index.ts'
import { invoke } from '../../../middleware/testing/index.ts'
import { assertSeenOnce, fail, own, queue, send } from '../../support/chains.ts'

const runs = []
subscribe(INVOCATION_CHANNEL, ({ call, observe }) => {
  const seen = []
  runs.push({ id: call.delivery?.message?.id, seen })
  observe({
    around(step, proceed) {
      seen.push(`${step.name} ${step.phase ?? step.kind}`)
      return proceed()
    },
    end: ({ status }) => seen.push(status),
  })
})

test('an observer sees each hook, the handler and its spans in order, and then the outcome', async () => {
  const handler = endpoint('GET /things', { name: 'list' })
    .use(own(() => {}))
    .handler(() => span('work', () => 1))
  assertSeenOnce(await send(handler), 200)
  const names = ['logging', 'timing', 'own', 'mapErrors']
  assert.deepEqual(runs.splice(0)[0].seen, [
    ...names.map((name) => `${name} before`),
    'list handler',
    'work span',
    ...names.toReversed().map((name) => `${name} after`),
    200,
  ])
})

test('a batch and each of its records are observed apart', async () => {
  await invoke(
    consumer().handler(({ input }) => input.body === 'b' && fail(new Error('bad'))),
    queue('ab'),
  )
  assert.deepEqual(
    runs.splice(0).map(({ id, seen }) => [id, seen.at(-1)]),
    [
      [undefined, 500],
      ['a', 200],
      ['b', 500],
    ],
  )
})
