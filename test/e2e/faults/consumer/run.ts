import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { buildSync } from 'esbuild'
import { BUNDLING } from '../../../../infra/cdk/handlers.ts'
import { FunctionPool } from '../../../../infra/local/lambda/function-pool.ts'
import { testDatabase } from '../../../support/database.ts'
import { seeded } from '../../../support/random.ts'
import { scratchFolder } from '../../../support/scratch.ts'
import { tally, times } from '../../../support/wait.ts'
import { databaseFaults, spoilCalls } from '../database-faults.ts'
import { SOURCES } from './sources.ts'

const POLLERS = 2
const PER_ACCOUNT = 25

let directory

function bundled() {
  if (!directory) {
    directory = scratchFolder()
    buildSync({
      ...BUNDLING,
      entryPoints: [join(import.meta.dirname, 'ledger.ts')],
      outfile: join(directory, 'index.js'),
    })
  }
  return directory
}

/** One in twenty is poison: invalid, or thrown on after its write was queued. */
function recordsFor(source, count, random) {
  return Array.from({ length: count }, (_, n) => {
    const account = `${source}-${n % Math.ceil(count / PER_ACCOUNT)}`
    const poison = n === 1 || random() < 0.05 ? random.pick([{ throws: true }, { throws: 'invalid' }]) : undefined
    return { id: `${source}-${n}`, account, n, poison, failures: 0, body: { account, n, ...poison } }
  })
}

function* violationsIn(records, ledgers) {
  for (const [account, own] of Map.groupBy(records, (record) => record.account)) {
    const entries = ledgers.find(({ pk }) => pk === `ledger#${account}`)?.entries ?? []
    for (const { id, n, poison } of own) {
      const applied = entries.filter((entry) => entry === n).length
      if (applied !== (poison ? 0 : 1)) yield `${poison ? 'poison ' : ''}${id} was applied ${applied} times`
    }
    const ordered = entries.every((entry, index) => index === 0 || entry >= entries[index - 1])
    if (!ordered && !account.startsWith('standard')) yield `${account} was applied out of order`
  }
}

/**
 * Drives a bundled consumer from each source, against a database that fails in every way. Each of `broken` takes away
 * one thing that the promises rest on: `forgetful` the idempotency, `hideOrder` the FIFO groups, `ignoreFailures` the
 * list of failed records, and `noBisect` the stream's `bisectBatchOnError`.
 */
export async function consumeUnderFaults({ seed, records: count, sources = Object.keys(SOURCES), broken = {} }) {
  const database = await testDatabase({ record: false })
  const pools = new Map()
  const [injected, all] = [[], []]
  const seen = { invocations: 0, deliveries: 0, replays: 0, answersLost: 0, invocationsKilled: 0 }
  const kill = ({ accessKeyId }) => pools.get(accessKeyId).kill()
  const pending = spoilCalls(database, databaseFaults({ random: seeded(`${seed}:faults`), injected, kill }))
  const environment = {
    TABLE_NAME: database.tableName,
    AWS_ENDPOINT_URL: database.url,
    FORGETFUL: broken.forgetful ? '1' : '',
  }
  const log = (line) => {
    if (line.includes('"replayed":true')) seen.replays++
  }

  async function poll(name, source, random, busy) {
    const spec = {
      name,
      directory: bundled(),
      handler: 'index.handler',
      environment: {},
      timeoutSeconds: 30,
      memoryMb: 512,
    }
    const pool = new FunctionPool(spec, environment, log)
    pools.set(name, pool)
    for (let taken = source.take(); taken || busy.size > 0; taken = source.take()) {
      if (!taken) {
        await sleep(20)
        continue
      }
      if (++seen.invocations > count * 20) throw new Error('The sources never ran dry.')
      seen.deliveries += taken.batch.length
      busy.add(name)
      const result = await pool
        .invoke(JSON.stringify(taken.event))
        .then(JSON.parse, () => void seen.invocationsKilled++)
      const lost = result && random() < 0.1 && ++seen.answersLost
      const reported = broken.ignoreFailures
        ? []
        : result?.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier)
      source.settle(taken.batch, new Set(result && !lost ? reported : taken.batch.map(({ id }) => id)))
      busy.delete(name)
    }
  }

  try {
    await Promise.all(
      sources.map((name) => {
        const [random, busy] = [seeded(`${seed}:${name}`), new Set()]
        const records = recordsFor(name, Math.ceil(count / sources.length), random)
        all.push(...records)
        const source = SOURCES[name](records, random, broken)
        return times(POLLERS, (poller) => poll(`${name}-${poller}`, source, random, busy))
      }),
    )
    await Promise.all(pending)
    const violations = [...violationsIn(all, await database.items('ledger#'))]
    return {
      violations,
      records: all.length,
      poison: all.filter(({ poison }) => poison).length,
      ...seen,
      injected: tally(injected),
    }
  } finally {
    await Promise.all([...pools.values()].map((pool) => pool.kill()))
    await database.close()
  }
}
