import { setTimeout as sleep } from 'node:timers/promises'
import { httpEvent } from '../../../../middleware/testing/index.ts'
import { createDatabase } from '../../../middleware/stores/sql/servers.ts'
import { seeded } from '../../../support/random.ts'
import { tally, times } from '../../../support/wait.ts'
import { SOURCES } from '../consumer/sources.ts'
import { leaks, violationsInData } from './verdict.ts'
import { startWorker } from './workers.ts'

const [CLIENTS, POLLERS, ACCOUNTS, MAX_ATTEMPTS] = [4, 2, 60, 200]

/** About one operation in ten is refused by its handler after it has written. */
function operationsFor(kind, count, random) {
  const account = () => Math.floor(random() * ACCOUNTS)
  return Array.from({ length: count }, (_, n) => {
    const refusal =
      n === 1 || random() < 0.1 ? random.pick(kind === 'request' ? ['throws', 'returns'] : ['throws']) : undefined
    const body = { ref: `${kind}-${n}`, from: account(), to: account(), refusal }
    return { id: body.ref, body, poison: refusal, failures: 0 }
  })
}

/** Sends a request until it has a final answer. One client in twenty gives up after its first 503 or kill. */
async function sendRequest(worker, operation, random, seen) {
  const { body } = operation
  const event = httpEvent('POST /transfers', { body, headers: { 'idempotency-key': body.ref } })
  const givesUp = random() < 0.05
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const response = await worker.invoke(event)
    const status = response?.statusCode ?? 'killed'
    seen.answers.push(status)
    if (status === 200) return operation.receipts.push(JSON.parse(response.body).receipt)
    if (status === { throws: 500, returns: 422 }[body.refusal]) return
    if (![409, 503, 'killed'].includes(status)) return seen.violations.push(`${body.ref} was answered ${status}`)
    if (givesUp) return
    await sleep(random() * 20)
  }
  seen.violations.push(`${body.ref} never got a final answer`)
}

async function sendRequests(workers, operations, random, seen) {
  // One request in ten is sent by two clients at once.
  const queue = operations.flatMap((one) => (random() < 0.1 ? [one, one] : [one])).values()
  for (const operation of operations) operation.receipts = []
  await Promise.all(
    workers.map(async (worker) => {
      for (const operation of queue) await sendRequest(worker, operation, random, seen)
    }),
  )
  for (const operation of operations) operation.isAbandoned = operation.receipts.length === 0
}

/** A standard queue that regroups and duplicates its messages. One answer in ten is lost. */
function deliverMessages(workers, operations, random, seen) {
  const source = SOURCES.standard(operations, random)
  return Promise.all(
    workers.map(async (worker) => {
      for (let taken = source.take(); taken; taken = source.take()) {
        seen.deliveries += taken.batch.length
        if (seen.deliveries > operations.length * MAX_ATTEMPTS) throw new Error('The queue never ran dry.')
        const result = await worker.invoke(taken.event)
        const failed = result && random() > 0.1 ? result.batchItemFailures.map((one) => one.itemIdentifier) : undefined
        source.settle(taken.batch, new Set(failed ?? taken.batch.map(({ id }) => id)))
      }
    }),
  )
}

/**
 * Drives a bundled endpoint and a bundled consumer against a real SQL server, through a network that fails in every way.
 * @param broken takes away one thing that the promises rest on: `forgetful` the idempotency, `ownConnection` the
 *   transaction's connection, and `leaky` the return of a connection to the pool
 */
export async function transferUnderFaults({ engine, seed, operations: count, broken = undefined }) {
  const database = await createDatabase(engine)
  const [injected, seen] = [[], { violations: [], answers: [], deliveries: 0, replays: 0 }]
  const log = (line) => {
    if (line.includes('"replayed":true')) seen.replays++
    if (line.includes('has leaked')) seen.violations.push("a connection was not returned to a worker's pool")
  }
  const workers = await times(CLIENTS + POLLERS, (n) =>
    startWorker(database, { random: seeded(`${seed}:faults:${n}`), broken, injected, log }),
  )
  try {
    await database.query('CREATE TABLE entry (ref varchar(40), receipt varchar(40), payer integer, payee integer)')
    await database.query('CREATE TABLE account (id integer PRIMARY KEY, cents integer NOT NULL)')
    await database.query(`INSERT INTO account VALUES ${Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, 0)`)}`)
    const [forRequests, forMessages] = [seeded(`${seed}:requests`), seeded(`${seed}:messages`)]
    const requests = operationsFor('request', Math.ceil(count / 2), forRequests)
    const messages = operationsFor('message', Math.floor(count / 2), forMessages)
    await Promise.all([
      sendRequests(workers.slice(0, CLIENTS), requests, forRequests, seen),
      deliverMessages(workers.slice(CLIENTS), messages, forMessages, seen),
    ])
    const all = [...requests, ...messages]
    const violations = [
      ...new Set(seen.violations),
      ...(await Array.fromAsync(leaks(database, engine, workers))),
      ...(await Array.fromAsync(violationsInData(database, all))),
    ]
    return {
      violations,
      acknowledged: all.filter(({ poison, isAbandoned }) => !poison && !isAbandoned).length,
      refused: all.filter(({ poison }) => poison).length,
      abandoned: all.filter(({ poison, isAbandoned }) => !poison && isAbandoned).length,
      answers: tally(seen.answers),
      deliveries: seen.deliveries,
      replays: seen.replays,
      injected: tally(injected.sort()),
    }
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()))
    await database.close()
  }
}
