import assert from 'node:assert/strict'
import { sqsEvent } from '../../middleware/testing/index.ts'
import { person } from '../support/api.ts'
import { bundle, firstCall, interleaved, median, printTable, probe, ratio, spread } from './tools.ts'

/** With the fields that SQS always sends, and Powertools' schema asks for. */
function batchOf(size) {
  const event = sqsEvent(Array.from({ length: size }, () => person()))
  for (const record of event.Records) {
    Object.assign(record, { md5OfBody: 'e4e68fb7bd0e697a0ae8f1bb342846b3' })
    Object.assign(record.attributes, { SenderId: 'bench', ApproximateFirstReceiveTimestamp: '1' })
  }
  return event
}

async function turns(contenders, rounds, calls) {
  const started = Object.fromEntries(
    Object.entries(contenders).map(([name, task]) => [name, { task, process: probe('many-calls') }]),
  )
  async function turn({ task, process }) {
    const reply = await process.ask({ ...task, calls })
    assert.deepEqual(reply.response, { batchItemFailures: [] })
    return reply
  }
  await interleaved(started, Math.ceil(rounds / 3), turn)
  const samples = await interleaved(started, rounds, turn)
  for (const { process } of Object.values(started)) await process.stop()
  return samples
}

export async function records() {
  const event = batchOf(100)
  const contenders = {}
  for (const [name, file] of Object.entries({ ours: 'ours', "Powertools' batch processor and parser": 'powertools' })) {
    contenders[name] = { bundle: await bundle(`peers/batch/${file}.ts`), event }
  }
  const times = Object.values(await turns(contenders, 45, 10)).map((all) =>
    all.map(({ microseconds }) => microseconds / 100),
  )
  const against = (values) => median(values) / median(times[1])
  printTable(
    'Records',
    ['Handler', 'Median µs a record', 'Quartiles', 'Against the peer'],
    Object.keys(contenders).map((name, index) => [
      name,
      median(times[index]).toFixed(1),
      spread(times[index]),
      ratio(against(times[index])),
    ]),
  )
  return [["A record, against Powertools' batch processor", against(times[0]), 0.5, 0.2]]
}

export async function batches() {
  const file = await bundle('peers/batch/ours.ts')
  const sizes = [1000, 10_000]
  const tasks = Object.fromEntries(sizes.map((size) => [size, { bundle: file, event: batchOf(size) }]))
  const samples = await turns(tasks, 21, 1)
  const ms = (size) => samples[size].map(({ microseconds }) => microseconds / 1000)
  // A process that has run for long keeps garbage for as long as it likes, so memory is that of a first call.
  const firstCalls = await interleaved(tasks, 5, (task) => firstCall(task))
  const grown = (size) => median(firstCalls[size].map(({ peakMb, idleMb }) => peakMb - idleMb))
  printTable(
    'Batch size',
    ['Records', 'Median ms', 'Quartiles', 'MB that a first call adds'],
    sizes.map((size) => [size, median(ms(size)).toFixed(1), spread(ms(size)), grown(size).toFixed(0)]),
  )
  return [
    ['A batch of 10,000 against 1,000, time', median(ms(10_000)) / median(ms(1000)), 11, 10],
    ['A batch of 10,000 against 1,000, memory', grown(10_000) / grown(1000), 11, 10],
  ]
}
