// `npm run bench [-- cold warm …]`. Prints Markdown, and fails if a limit is passed.
import { availableParallelism, cpus } from 'node:os'
import { printTable } from './tools.ts'

/**
 * Each section's name and file. The file exports a function of that name, which prints its tables and returns its
 * targets as `[measure, result, limit?, aim?]`. A measure without a limit is only reported.
 */
const SECTIONS = {
  cold: 'cold.ts',
  bundles: 'bundles.ts',
  warm: 'warm.ts',
  records: 'batches.ts',
  batches: 'batches.ts',
  heap: 'warm.ts',
  redaction: 'redaction.ts',
  scale: 'scale.ts',
  imports: 'scale.ts',
  relay: 'relay.ts',
  sql: 'sql.ts',
  cost: 'cost.ts',
  load: 'load.ts',
  devMemory: 'local-server.ts',
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS)
if (chosen.some((name) => !Object.hasOwn(SECTIONS, name))) {
  console.error(`The sections are: ${Object.keys(SECTIONS).join(', ')}.`)
  process.exit(1)
}

console.log(`Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0]?.model}`)
const targets = []
for (const name of chosen) {
  const { [name]: run } = await import(`./${SECTIONS[name]}`)
  targets.push(...(await run()))
}

function verdictOn([, value, limit, aim]) {
  if (limit === undefined) return 'reported'
  // Written this way round so that NaN, from a measurement that went wrong, is a miss.
  if (!(value <= limit)) return 'MISSED'
  return aim === undefined || Number(value.toFixed(2)) <= aim ? 'met' : 'within the limit'
}

printTable(
  'Targets',
  ['Measure', 'Result', 'Limit', 'Aim', ''],
  targets.map((target) => {
    const [name, value, limit = '', aim = ''] = target
    return [name, Number(value.toFixed(value < 20 ? 2 : 0)), limit, aim, verdictOn(target)]
  }),
)
process.exitCode = targets.map(verdictOn).includes('MISSED') ? 1 : 0
