// `npm run faults [-- --operations N --records N --events N --rows N --postgres N --mariadb N --seed S]`. A count of 0 leaves its run out.
import { parseArgs } from 'node:util'
import { ENGINES } from '../../middleware/stores/sql/servers.ts'
import { consumeUnderFaults } from './consumer/run.ts'
import { onDynamoDb } from './events/dynamodb.ts'
import { onPostgres } from './events/postgres.ts'
import { publishUnderFaults } from './events/run.ts'
import { importUnderFaults } from './import-job.ts'
import { runUnderFaults } from './run.ts'
import { transferUnderFaults } from './sql/run.ts'

const count = { type: 'string', default: '10000' }
const { values } = parseArgs({
  options: {
    operations: count,
    records: count,
    events: count,
    rows: { ...count, default: '50000' },
    postgres: { ...count, default: '5000' },
    mariadb: { ...count, default: '5000' },
    seed: { type: 'string', default: '1' },
  },
})
const runs = {
  operations: runUnderFaults,
  records: consumeUnderFaults,
  async events(options) {
    const dynamodb = await publishUnderFaults({ ...options, database: onDynamoDb })
    const postgres = await publishUnderFaults({ ...options, database: onPostgres })
    return { violations: [...dynamodb.violations, ...postgres.violations], dynamodb, postgres }
  },
  rows: importUnderFaults,
  postgres: ({ seed, postgres }) => transferUnderFaults({ seed, engine: ENGINES.PostgreSQL, operations: postgres }),
  mariadb: ({ seed, mariadb }) => transferUnderFaults({ seed, engine: ENGINES.MariaDB, operations: mariadb }),
}
for (const name in runs) if (!/^\d+$/.test(values[name])) throw new Error(`--${name} is a whole number.`)
for (const [name, run] of Object.entries(runs)) {
  const options = { seed: values.seed, [name]: Number(values[name]) }
  if (options[name] === 0) continue
  const result = await run(options)
  console.log({ ...options, ...result })
  if (result.violations.length > 0) process.exitCode = 1
}
