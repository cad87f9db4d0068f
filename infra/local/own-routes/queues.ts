import { randomUUID } from 'node:crypto'
import type { QueueSpec } from '../cloud/queues.ts'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'
import { SqsError } from '../queues/rules.ts'

export const QUEUES_PATH = '/_local/queues'

/** The names of the consumers that read a queue. */
export function consumersOf({ name }: QueueSpec, { stack, pools }: Deployment): string[] {
  return stack.mappings.flatMap(({ queue, functionName }) =>
    queue === name ? (pools.get(functionName)?.spec.metadata.name ?? []) : [],
  )
}

/** A queue can be named by its own name, by its construct's id, or by its consumer's name. */
function findQueue(name: string, deployment: Deployment): QueueSpec | undefined {
  const { queues } = deployment.stack
  return (
    queues.find((queue) => queue.name === name) ??
    queues.find(({ label }) => `/${label}`.endsWith(`/${name}`)) ??
    queues.find((queue) => consumersOf(queue, deployment).includes(name))
  )
}

export function listQueues(deployment: Deployment): Answer {
  const queues = deployment.stack.queues.map((queue) => ({
    name: queue.name,
    label: queue.label,
    consumers: consumersOf(queue, deployment),
    deadLetterQueue: queue.deadLetter?.queue,
    ...deployment.broker.counts(queue.name),
  }))
  return json(200, queues)
}

/** `POST /_local/queues/{name}` sends a message. `/retry`, `/redrive` and `/purge` act on all messages, or on `?id=`. */
export function actOnQueue(path: string, body: string, query: URLSearchParams, deployment: Deployment): Answer {
  const { broker, stack } = deployment
  const [, name = '', action] = /^(.*?)(?:\/(retry|redrive|purge))?$/s.exec(path) ?? []
  const queue = findQueue(name, deployment)
  if (!queue) {
    const labels = stack.queues.map(({ label }) => label).join(', ')
    return json(404, { message: `There is no such queue. The app has ${labels || 'none'}.` })
  }
  const messagesOf = (from: string | undefined): ReturnType<typeof broker.messages> =>
    from ? broker.messages(from).filter(({ id }) => id === (query.get('id') ?? id)) : []

  if (action === 'retry') return json(200, { retried: broker.makeVisible(messagesOf(queue.name)) })
  if (action === 'redrive') {
    // The name may be that of the dead-letter queue, or that of the queue that the dead letters came from.
    const cameFromHere = messagesOf(queue.deadLetter?.queue).filter(({ source }) => source?.queue === queue.name)
    return json(200, { redriven: broker.redrive([...messagesOf(queue.name), ...cameFromHere]) })
  }
  if (action === 'purge') {
    const messages = messagesOf(queue.name)
    for (const message of messages) broker.delete(message)
    return json(200, { deleted: messages.length })
  }
  try {
    const fifo = queue.fifo ? { groupId: query.get('group') ?? 'local', deduplicationId: randomUUID() } : {}
    return json(202, { id: broker.send(queue.name, { body, ...fifo }).id })
  } catch (error) {
    if (error instanceof SqsError) return json(400, { message: error.message })
    throw error
  }
}
