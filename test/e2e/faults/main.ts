// `npm run faults [-- --operations N --records N --events N --rows N --seed S]`. A count of 0 leaves its run out.
import { parseArgs } from 'node:util'
import { consumeUnderFaults } from './consumer/run.ts'
import { onDynamoDb } from './events/dynamodb.ts'
import { publishUnderFaults } from './events/run.ts'
import { importUnderFaults } from './import-job.ts'
import { runUnderFaults } from './run.ts'

const count = { type: 'string', default: '10000' }
const { values } = parseArgs({
  options: {
    operations: count,
    records: count,
    events: count,
    rows: { ...count, default: '50000' },
    seed: { type: 'string', default: '1' },
  },
})
const runs = {
  operations: runUnderFaults,
  records: consumeUnderFaults,
  events: (options) => publishUnderFaults({ ...options, database: onDynamoDb }),
  rows: importUnderFaults,
}
for (const name in runs) if (!/^\d+$/.test(values[name])) throw new Error(`--${name} is a whole number.`)
for (const [name, run] of Object.entries(runs)) {
  const options = { seed: values.seed, [name]: Number(values[name]) }
  if (options[name] === 0) continue
  const result = await run(options)
  console.log({ ...options, ...result })
  if (result.violations.length > 0) process.exitCode = 1
}
