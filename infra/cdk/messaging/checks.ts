import { dirname } from 'node:path'
import type { ChannelDescription } from '../../../middleware/core/description.ts'
import type { Database } from '../../../middleware/stores/transactions.ts'
import { shapeOf } from '../names.ts'
import { toJsonSchema } from '../schemas/libraries.ts'
import { channelsOf, type Participant, queueNameOf } from './topology.ts'

interface Use {
  channel: ChannelDescription
  participant: Participant
}

const sourcesOf = (participants: readonly Participant[]): string =>
  [...new Set(participants.map(({ source }) => source))].join(' and ')

/** Each bundle has its own copy of a topic, so topics are compared by what JSON Schema can say about their payloads. */
function fingerprintOf({ channel, participant }: Use): string {
  const schema = channel.schema()
  try {
    return JSON.stringify([channel, toJsonSchema(schema, 'input', dirname(participant.source))])
  } catch {
    // The schema's library has no converter.
    return JSON.stringify([channel, schema['~standard'].vendor])
  }
}

function checkDefinedOnce(name: string, uses: readonly Use[]): void {
  const definitions = [...Map.groupBy(uses, fingerprintOf).values()]
  if (definitions.length === 1) return
  throw new Error(
    `Two different topics or jobs are named ${name}, in ${sourcesOf(definitions.map(([use]) => (use as Use).participant))}. ` +
      'Rename one of them, or define it once in a subfolder and import it from there.',
  )
}

function checkQueueNames(participants: readonly Participant[]): void {
  const receivers = participants.filter(({ receives }) => receives)
  for (const [name, group] of Map.groupBy(receivers, queueNameOf)) {
    if (group.length > 1) throw new Error(`${sourcesOf(group)} both have the queue ${name}. Change the queue option.`)
  }
}

/** The databases of a handler's transactions, or of a relay. A database has an id only if its store names one. */
function databasesOf({ description }: Participant): Database[] {
  return description.middlewares.flatMap(({ commitsTo }) => commitsTo ?? [])
}

function readsOutboxOf(relay: Participant, sender: Participant): boolean {
  const isSame = (a: Database, b: Database): boolean => a.engine === b.engine && (!a.id || !b.id || a.id === b.id)
  return databasesOf(sender).every((written) => databasesOf(relay).some((read) => isSame(read, written)))
}

function checkRelays(participants: readonly Participant[]): void {
  const relays = participants.filter(({ relays }) => relays)
  for (const sender of participants.filter(({ sends }) => sends.length > 0)) {
    if (relays.some((relay) => readsOutboxOf(relay, sender))) continue
    throw new Error(
      `${sender.source} has an outbox, but no relay reads its database, so an event that a crash left behind would ` +
        'never be sent. Add a file such as relay.ts to the functions folder, with the store that transactional has: ' +
        'export const handler = relay({ store })',
    )
  }
}

function* warningsAbout(channel: ChannelDescription, participants: readonly Participant[]): Generator<string> {
  const { kind, name, statusPath } = channel
  const receivers = participants.filter(({ receives }) => receives?.channel.name === name)
  // A worker sends to its own job, but does not start it.
  const senders = participants.filter(
    (one) => one.sends.some((sent) => sent.name === name) && (kind === 'topic' || !receivers.includes(one)),
  )
  if (senders.length === 0) yield `No handler has the ${kind} ${name} in its outbox, so its queue will stay empty.`
  if (kind === 'topic') {
    if (receivers.length === 0) yield `The topic ${name} has no subscriber, so its events are discarded.`
    return
  }
  if (receivers.length !== 1) {
    const found = receivers.length === 0 ? 'it has none' : `it is in ${sourcesOf(receivers)}`
    throw new Error(`The job ${name} needs exactly one consumer with worker(), but ${found}.`)
  }
  const route = `GET ${statusPath}/{id}`
  if (!participants.some(({ description }) => shapeOf(description.route ?? '') === shapeOf(route))) {
    yield `The job ${name} has no status endpoint at ${route}. Add a file with: export const handler = jobStatus({ store })`
  }
}

/** Throws if the service's topics and jobs cannot work. Returns warnings about those that work but do nothing useful. */
export function checkMessaging(participants: readonly Participant[]): string[] {
  const uses = participants.flatMap((participant) =>
    channelsOf(participant).map((channel) => ({ channel, participant })),
  )
  const byName = Map.groupBy(uses, ({ channel }) => channel.name)
  for (const [name, group] of byName) checkDefinedOnce(name, group)
  checkQueueNames(participants)
  checkRelays(participants)
  return [...byName.values()].flatMap(([use]) => [...warningsAbout((use as Use).channel, participants)])
}
