// Who sends and who receives, read from the handlers' descriptions. Nothing here loads aws-cdk-lib.
import { createHash } from 'node:crypto'
import type {
  ChannelDescription,
  HandlerDescription,
  SubscriptionDescription,
} from '../../../middleware/core/description.ts'
import type { Subscribers } from '../../../middleware/stores/sqs/deployment.ts'
import { idOf } from '../names.ts'

/** One handler's part in topics and jobs. */
export interface Participant {
  source: string
  description: HandlerDescription
  sends: ChannelDescription[]
  receives?: SubscriptionDescription
  relays: boolean
}

/** An SQS queue's name has up to 80 characters. The rest are for the service's prefix and for `-dlq`. */
const MAX_QUEUE_NAME_LENGTH = 44

export function participantOf({ source, description }: Pick<Participant, 'source' | 'description'>): Participant {
  const parts = description.middlewares.flatMap(({ messaging }) => messaging ?? [])
  return {
    source,
    description,
    sends: parts.flatMap(({ sends = [] }) => sends),
    receives: parts.find(({ receives }) => receives)?.receives,
    relays: parts.some(({ relays }) => relays),
  }
}

export function isSender({ sends, relays }: Participant): boolean {
  return sends.length > 0 || relays
}

export function channelsOf({ sends, receives }: Participant): ChannelDescription[] {
  return receives ? [...sends, receives.channel] : sends
}

/** The name of a receiver's queue within the service. The queue's logical id is made from it too, so it must not change. */
export function queueNameOf({ description, receives }: Participant): string {
  const name = idOf({ name: receives?.queue ?? description.name })
  if (name.length <= MAX_QUEUE_NAME_LENGTH) return name
  return name.slice(0, MAX_QUEUE_NAME_LENGTH - 8) + createHash('sha256').update(name).digest('hex').slice(0, 8)
}

/** Every topic and job with its queues. A topic without a subscriber is listed too, so that its events are discarded. */
export function subscribersOf(participants: readonly Participant[]): Subscribers {
  const names = new Set(participants.flatMap(channelsOf).map(({ name }) => name))
  const queuesOf = (name: string): string[] =>
    participants.filter(({ receives }) => receives?.channel.name === name).map(queueNameOf)
  return Object.fromEntries([...names].sort().map((name) => [name, queuesOf(name).sort()]))
}
