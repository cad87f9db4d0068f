import type { MessageView, QueueView, ScheduleView } from '../model.ts'
import { actionButton, get, post } from './api.ts'
import { type Child, h, region, type View } from './dom.ts'
import { clockTime, emptyState, jsonText, plural, section } from './parts.ts'

const ACTIONS = { retry: 'retried', redrive: 'redriven', purge: 'deleted' }

/** Acts on one message, or on all messages of the queue. */
function queueButton(label: string, queue: QueueView, action: keyof typeof ACTIONS, id?: string): HTMLElement {
  async function act(): Promise<string | undefined> {
    if (action === 'purge' && !confirm(id ? 'Delete this message?' : `Delete all messages in ${queue.label}?`))
      return undefined
    const counts = await post<Record<string, number>>(
      `queues/${encodeURIComponent(queue.name)}/${action}${id ? `?id=${id}` : ''}`,
    )
    return `${plural(counts[ACTIONS[action]] ?? 0, 'message')} ${ACTIONS[action]}.`
  }
  return actionButton(label, act, action === 'redrive' && !id ? 'primary' : '')
}

function messageRow(message: MessageView, queue: QueueView): HTMLElement {
  const { id, state, visibleAt, sentAt, receives, isDeadLetter, body, lastDelivery } = message
  const isWaitingForTime = state === 'retrying' || state === 'delayed'
  const attempts = plural(receives, 'attempt')
  return h(
    'div.line.message',
    {},
    h(
      `span.pill.${isDeadLetter ? 'bad' : state === 'retrying' ? 'warn' : 'running'}`,
      {},
      isDeadLetter ? 'dead letter' : state,
    ),
    h('code.body', {}, jsonText(body, Number.POSITIVE_INFINITY)),
    lastDelivery ? h('a', { href: `#/invocations/${lastDelivery.id}` }, attempts) : h('span.muted', {}, attempts),
    h('span.muted', {}, isWaitingForTime ? `due ${clockTime(visibleAt)}` : `sent ${clockTime(sentAt)}`),
    isWaitingForTime && queueButton('Deliver now', queue, 'retry', id),
    isDeadLetter && queueButton('Redrive', queue, 'redrive', id),
    queueButton('Delete', queue, 'purge', id),
  )
}

function queueCard(queue: QueueView): HTMLElement {
  const { label, consumers, deadLettersOf, counts, messages, maxReceiveCount } = queue
  const total = Object.values(counts).reduce((sum, count) => sum + count, 0)
  const title =
    deadLettersOf.length > 0
      ? `Dead letters of ${deadLettersOf.join(', ')}`
      : consumers.length > 0
        ? `Queue of ${consumers.join(', ')}`
        : 'Queue without a consumer'
  const states = Object.entries(counts).filter(([, count]) => count > 0)
  return h(
    'div.card.queue',
    {},
    h(
      'div.line',
      {},
      h(
        'div',
        {},
        h('strong', {}, title),
        h('div.muted', {}, label, maxReceiveCount && ` · ${plural(maxReceiveCount, 'attempt')} at most`),
      ),
      h('span.muted.push', {}, states.map(([state, count]) => `${count} ${state}`).join(' · ') || 'empty'),
      counts.retrying + counts.delayed > 1 && queueButton('Deliver all now', queue, 'retry'),
      messages.some(({ isDeadLetter }) => isDeadLetter) && queueButton('Redrive all', queue, 'redrive'),
      total > 1 && queueButton('Delete all', queue, 'purge'),
    ),
    messages.map((message) => messageRow(message, queue)),
    total > messages.length && h('div.line.message.muted', {}, `and ${total - messages.length} more`),
  )
}

function scheduleCard({ name, target, expression, dueAt }: ScheduleView): HTMLElement {
  const run = (): Promise<string> => post(`schedules/${encodeURIComponent(name)}`).then(() => `${target} has run.`)
  const next = dueAt ? `next run ${new Date(dueAt).toLocaleString('en-GB')}` : 'no further runs'
  const about = h('div', {}, h('strong', {}, target), h('div.muted', {}, expression))
  return h(
    'div.card.schedule',
    {},
    h('div.line', {}, about, h('span.muted.push', {}, next), actionButton('Run now', run)),
  )
}

function draw({ queues, schedules }: { queues: QueueView[]; schedules: ScheduleView[] }): Child {
  if (queues.length + schedules.length === 0)
    return emptyState(
      'No queues or schedules',
      'Subscribe a consumer to a topic, or add a queue or a schedule to the stack.',
    )
  // Each dead-letter queue follows the queue that it serves.
  const orderOf = ({ deadLettersOf, consumers, label }: QueueView): string =>
    deadLettersOf.length > 0 ? `${deadLettersOf[0]} 2` : `${consumers.join(', ') || label} 1`
  return [
    queues.length > 0 &&
      section('Queues', queues.toSorted((a, b) => orderOf(a).localeCompare(orderOf(b))).map(queueCard)),
    schedules.length > 0 && section('Schedules', schedules.map(scheduleCard)),
  ]
}

export function queuesView(): View {
  const element = h('div.page')
  const update = region(element, draw)
  return { element, refresh: async () => update(await get('queues')) }
}
