import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { buildSync } from 'esbuild'
import { BUNDLING } from '../../../../infra/cdk/handlers.ts'
import { FunctionPool } from '../../../../infra/local/lambda/function-pool.ts'
import { eventBridgeEvent, httpEvent } from '../../../../middleware/testing/index.ts'
import { seeded } from '../../../support/random.ts'
import { scratchFolder } from '../../../support/scratch.ts'
import { eventFor, testQueues } from '../../../support/sqs.ts'
import { tally, times } from '../../../support/wait.ts'
import { queueFaults } from './queue-faults.ts'

const SUBSCRIBERS = ['first', 'second']
const RELAY_PAUSE_MS = 250

/** An event is committed if its publisher's row is stored. */
function* violationsIn({ count, rows, acknowledged, delivered }) {
  const stored = tally(rows.map(({ writer, n }) => `${writer} ${n}`))
  for (let n = 0; n < count; n++) {
    const committed = stored[`publisher ${n}`] ?? 0
    if (acknowledged.has(n) && !committed) yield `event ${n} was acknowledged, but not committed`
    if (delivered.has(n) && !committed) yield `uncommitted event ${n} was delivered`
    for (const subscriber of SUBSCRIBERS) {
      const effects = stored[`${subscriber} ${n}`] ?? 0
      if (effects !== committed) yield `event ${n} took effect ${effects} times in ${subscriber}`
    }
  }
}

/** Requests of one to three events. Some roll back, and some crash their worker. */
function* requestsFor(count, random, killChance) {
  // The first requests are fixed, so that even a short run has each kind.
  const first = ['beforeCommit', 'afterCommit', ...Array(12).fill('never'), 'throw', 'throw']
  for (let n = 0; n < count; ) {
    const body = Array.from({ length: Math.min(random.pick([1, 1, 2, 3]), count - n) }, () => n++)
    const roll = random()
    const drawn = roll < 2 * killChance ? random.pick(['beforeCommit', 'afterCommit']) : roll > 0.95 ? 'throw' : 'never'
    yield { body, crash: first.shift() ?? drawn }
  }
}

/**
 * Runs bundled publishers, two subscribers and two relays against a database and queues that fail.
 * Each of `broken` takes away one thing that the promise rests on: `forgetful` the subscribers' idempotency, `noRelay`
 * the relays, and `sendsEarly` the wait for the commit.
 * @param database `onDynamoDb` or `onPostgres`
 */
export async function publishUnderFaults({ seed, events: count, database: open, killChance = 0.005, broken = {} }) {
  const [injected, pools] = [[], new Map()]
  const [acknowledged, delivered] = [new Set(), new Set()]
  const seen = { requests: 0, relayRuns: 0, relayed: 0, deliveries: 0, replays: 0 }
  const database = await open({ random: seeded(`${seed}:database`), injected })
  const queues = await testQueues({ counted: SUBSCRIBERS })
  const kill = ({ accessKeyId }) => pools.get(accessKeyId).kill()
  Object.assign(queues, {
    calls: undefined,
    fault: queueFaults({ random: seeded(`${seed}:sends`), injected, kill, killChance }),
  })
  const directory = scratchFolder()
  buildSync({ ...BUNDLING, entryPoints: [database.handlers], outfile: join(directory, 'index.js') })

  /** Returns a function that invokes the handler, and resolves to undefined if the invocation fails or is killed. */
  function functionOf(name, handler, own = {}) {
    const flags = { FORGETFUL: broken.forgetful ? '1' : '', SENDS_EARLY: broken.sendsEarly ? '1' : '' }
    const spec = { name, directory, handler: `index.${handler}`, environment: own, timeoutSeconds: 30, memoryMb: 512 }
    const log = (line) => line.includes('"replayed":true') && seen.replays++
    const pool = new FunctionPool(spec, { ...database.environment, ...queues.environment, ...flags }, log)
    pools.set(name, pool)
    return (event) => pool.invoke(JSON.stringify(event)).then(JSON.parse, () => undefined)
  }

  const requests = requestsFor(count, seeded(`${seed}:requests`), killChance)
  async function publishAll(index) {
    const publish = functionOf(`publisher-${index}`, 'publish')
    for (const { body, crash } of requests) {
      seen.requests++
      if (crash !== 'never') injected.push(crash === 'throw' ? 'publisher: threw' : `publisher: killed ${crash}`)
      const response = await publish(httpEvent('POST /events', { body, headers: { 'x-crash': crash } }))
      if (response?.statusCode === 204) for (const n of body) acknowledged.add(n)
    }
    await database.settled()
  }

  let [isPublishing, isSending] = [true, true]
  async function relayAll() {
    const relays = ['relay-a', 'relay-b'].map((name) => functionOf(name, 'relay'))
    for (let lateRuns = 0; isPublishing || (await database.hasPending()); await sleep(RELAY_PAUSE_MS)) {
      if (!isPublishing && ++lateRuns > 200) throw new Error('The relays never emptied the outbox.')
      for (const report of await Promise.all(relays.map((run) => run(eventBridgeEvent('Scheduled Event', {}))))) {
        seen.relayRuns++
        seen.relayed += report?.sent ?? 0
      }
    }
  }

  async function consumeAll(queue, poller) {
    const random = seeded(`${seed}:${queue}:${poller}`)
    const consume = functionOf(`${queue}-${poller}`, 'subscriber', { SUBSCRIBER: queue })
    const happens = (chance, fault) => random() < chance && injected.push(`subscriber: ${fault}`)
    for (let batch = queues.take(queue, 10); batch.length > 0 || isSending; batch = queues.take(queue, 10)) {
      if (batch.length === 0) {
        await sleep(50)
        continue
      }
      seen.deliveries += batch.length
      if (seen.deliveries > count * 50) throw new Error('The queues never ran dry.')
      for (const { body } of batch) delivered.add(JSON.parse(body).n)
      queues.putBack(
        queue,
        batch.filter(() => happens(0.05, 'duplicateDelivery')),
      )
      const event = eventFor(batch)
      if (happens(killChance, 'killPlanned'))
        random.pick(event.Records).crash = random.pick(['beforeCommit', 'afterCommit'])
      const failures = (await consume(event))?.batchItemFailures
      const isLost = !failures || happens(0.05, 'answerLost')
      queues.putBack(
        queue,
        batch.filter(({ id }) => isLost || failures.some(({ itemIdentifier }) => itemIdentifier === id)),
      )
    }
  }

  // Starting a worker is most of a short run's cost.
  const instances = count > 1000 ? 3 : 1
  try {
    const publishing = times(instances, publishAll).finally(() => (isPublishing = false))
    const sending = Promise.all([publishing, broken.noRelay || relayAll()]).finally(() => (isSending = false))
    await Promise.all([sending, ...SUBSCRIBERS.map((queue) => times(instances, (at) => consumeAll(queue, at)))])
    await database.settled()
    const rows = await database.rows()
    const violations = [...violationsIn({ count, rows, acknowledged, delivered })]
    const committed = rows.filter(({ writer }) => writer === 'publisher').length
    return { violations, committed, acknowledged: acknowledged.size, ...seen, injected: tally(injected.sort()) }
  } finally {
    await Promise.all([...pools.values()].map((pool) => pool.kill()))
    await queues.close()
    await database.close()
  }
}
