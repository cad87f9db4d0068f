import { ATTRIBUTES } from '../../../middleware/messaging/attributes.ts'
import type { Deployment } from '../gateway/deployment.ts'
import type { Message } from '../queues/message-store.ts'
import type { Entry, History } from './history.ts'
import type { InvocationDetail, InvocationSummary, SentMessage } from './model.ts'
import { redactMessage } from './redaction.ts'

export const originalIdOf = (message: Message): string => message.originalId ?? message.id

export function summaryOf({
  id,
  kind,
  name,
  title,
  startedAt,
  status,
  durationMs,
  ...entry
}: Entry): InvocationSummary {
  const { trace, message, trigger, sent } = entry
  const badges = [
    trigger.replayOf && 'sent again',
    message && message.id !== message.originalId && 'redriven',
    message && message.attempt > 1 && `attempt ${message.attempt}`,
    typeof trace?.notes.cache === 'string' && `cache ${trace.notes.cache}`,
    trace?.notes.replayed === true && 'replayed',
    sent.length > 0 && `${sent.length} sent`,
    trace?.coldStart && 'cold start',
  ]
  return {
    id,
    kind,
    name,
    title,
    startedAt,
    status,
    durationMs,
    badges: badges.filter((badge) => typeof badge === 'string'),
  }
}

/** The invocations that contain each word of `query`. Only text that the console would show is searched. */
export function listInvocations(history: History, query: string): InvocationSummary[] {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean)
  const matches = (entry: Entry): boolean => {
    const { name, title, status, trace, problem, lines } = entry
    const shown = [
      name,
      title,
      status,
      summaryOf(entry).badges,
      problem,
      trace?.correlationId,
      trace?.input,
      trace?.output,
    ]
    const text = `${JSON.stringify([...shown, trace?.error])} ${lines.join(' ')}`.toLowerCase()
    return words.every((word) => (/^\d{3}$/.test(word) ? String(status) === word : text.includes(word)))
  }
  return history.entries.filter((entry) => words.length === 0 || matches(entry)).map(summaryOf)
}

/** Oldest first, including those after a redrive. */
export function deliveriesOf(originalId: string, history: History): Entry[] {
  return history.entries.filter(({ message }) => message?.originalId === originalId).reverse()
}

function sentMessage(message: Message, { stack, broker, history }: Deployment): SentMessage {
  const present = broker.findAnywhere(message.id)
  return {
    topic: message.attributes[ATTRIBUTES.channel]?.StringValue,
    queue: stack.queues.find(({ name }) => name === message.queue)?.label ?? message.queue,
    state: present && (present.source ? 'dead letter' : broker.stateOf(present)),
    body: redactMessage(message, stack),
    deliveries: deliveriesOf(message.id, history).map(summaryOf),
  }
}

export function detailOf(entry: Entry, deployment: Deployment): InvocationDetail {
  const { history, pools } = deployment
  const { trace, problem, lines, message, trigger } = entry
  const cause = trigger.replayOf
    ? history.get(trigger.replayOf)
    : history.entries.find(({ sent }) => sent.some(({ id }) => id === message?.originalId))
  const sent = entry.sent.map((one) => sentMessage(one, deployment))
  const shown = new Set([entry.id, cause?.id, ...sent.flatMap(({ deliveries }) => deliveries.map(({ id }) => id))])
  const isRelated = (other: Entry): boolean =>
    (trace !== undefined && other.trace?.correlationId === trace.correlationId) ||
    (message !== undefined && other.message?.originalId === message.originalId)
  return {
    ...summaryOf(entry),
    trace,
    problem,
    lines,
    canReplay: entry.event !== undefined && pools.has(entry.functionName ?? ''),
    sent,
    cause: cause && summaryOf(cause),
    related: history.entries
      .filter((other) => !shown.has(other.id) && isRelated(other))
      .slice(0, 20)
      .reverse()
      .map(summaryOf),
  }
}

/** Invokes the function's present code with the original, unredacted event. Returns the id of the new invocation. */
export function replay({ id, event, functionName = '' }: Entry, { pools, history }: Deployment): number | undefined {
  const pool = pools.get(functionName)
  if (!pool || event === undefined) return undefined
  // The history records how it ends, even if no worker can be started.
  pool.run(event, { replayOf: id }).catch(() => {})
  return history.entries[0]?.id
}
