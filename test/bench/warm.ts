import assert from 'node:assert/strict'
import { person } from '../support/api.ts'
import { bundle, eventFor, interleaved, median, PEERS, printTable, probe, ratio, spread } from './tools.ts'

const FLOORS = { 'Powertools alone, writing our output': 'powertools-only', 'bare handler': 'bare' }

export async function warm() {
  const body = person()
  const event = eventFor('POST /contacts', { route: '/contacts', body })
  const contenders = {}
  for (const [name, file] of Object.entries({ ours: 'ours', ...PEERS, ...FLOORS })) {
    contenders[name] = { bundle: await bundle(`peers/${file}.ts`), process: probe('many-calls') }
  }
  async function batch(contender) {
    const { microseconds, response } = await contender.process.ask({ bundle: contender.bundle, event, calls: 500 })
    assert.deepEqual(JSON.parse(response.body), body)
    return microseconds
  }
  await interleaved(contenders, 30, batch)
  const samples = await interleaved(contenders, 101, batch)
  for (const contender of Object.values(contenders)) await contender.process.stop()

  const stock = median(samples['stock middy'])
  printTable(
    'Warm invocation',
    ['Handler', 'Median µs', 'Quartiles', 'Against stock middy'],
    Object.entries(samples).map(([name, values]) => [
      name,
      median(values).toFixed(1),
      spread(values),
      ratio(median(values) / stock),
    ]),
  )
  return [['Warm, against stock middy with Powertools', median(samples.ours) / stock, 1, 0.7]]
}

export async function heap() {
  const task = {
    bundle: await bundle('probes/heap-handler.ts'),
    event: eventFor('GET /things?q=@n@', { caller: { id: 'caller@n@' } }),
  }
  const container = probe('many-calls', {}, ['--expose-gc'])
  const early = await container.ask({ ...task, calls: 20_000 })
  const late = await container.ask({ ...task, calls: 180_000 })
  await container.stop()
  assert.equal(JSON.parse(late.response.body).q, '200000')
  printTable(
    'Heap',
    ['Invocations', 'MB after a collection'],
    [
      ['20,000', early.heapMb.toFixed(2)],
      ['200,000', late.heapMb.toFixed(2)],
    ],
  )
  return [['Heap after 200,000 calls, against 20,000', late.heapMb / early.heapMb, 1.1, 1]]
}
