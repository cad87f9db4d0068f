import { type Consumer, consumer } from '../consumer/consumer.ts'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { defineMiddleware } from '../core/define.ts'
import type { ConsumerOptions, Description } from '../core/description.ts'
import { isTable, transactionalStoreOf } from '../stores/ports.ts'
import type { RecordStore } from '../stores/records.ts'
import type { Store } from '../stores/store.ts'
import type { TransactionalStore } from '../stores/transactions.ts'
import { count } from '../timing/measures.ts'
import { Dispatcher } from './dispatch.ts'
import { fromRecord, OUTBOX_KEYS, PARTITIONS } from './entry.ts'
import { MESSAGING_METRICS } from './metrics.ts'

export interface RelayOptions extends Pick<ConsumerOptions, 'name' | 'timeoutSeconds' | 'memoryMb'> {
  /** The store that the publishers give to `transactional`. */
  store: Store | TransactionalStore
}

/** What one run of the relay did. */
export interface RelayReport {
  sent: number
  /** The entries that it read and could not send or remove. */
  failed: number
  /** The age of the oldest entry that it found, or 0 if there was none. */
  oldestPendingSeconds: number
}

/** The relay holds one page per partition in memory. */
const PAGE_SIZE = 30
const CALL_TIMEOUT_MS = 4000

/** One run: it reads all partitions side by side, oldest entries first, until they end or its time does. */
async function drain(records: RecordStore, call: Call): Promise<RelayReport> {
  const startedAt = Date.now()
  // A page takes three calls: list, send and remove. The last page starts when there is just time for four.
  const timeoutMs = Math.min(CALL_TIMEOUT_MS, call.timeLeftMs / 8)
  const dispatcher = new Dispatcher(records, () => timeoutMs)
  let oldest = startedAt
  let unreadable = 0

  async function drainPartition(pk: string): Promise<void> {
    let after: string | undefined
    do {
      const page = await records.list({ pk, after, limit: PAGE_SIZE }, { timeoutMs })
      const entries = page.records.flatMap((record) => fromRecord(record) ?? [])
      unreadable += page.records.length - entries.length
      oldest = Math.min(oldest, ...entries.map(({ createdAt }) => createdAt))
      await dispatcher.dispatch(entries)
      after = page.last
    } while (after !== undefined && call.timeLeftMs > 4 * timeoutMs)
  }

  const outcomes = await Promise.allSettled(PARTITIONS.map(drainPartition))
  const { sent, failed, firstError } = dispatcher
  if (sent > 0) count(MESSAGING_METRICS.relayed, sent)
  if (failed > 0) call.log('error', 'Some events are still pending', { events: failed, error: firstError })
  if (unreadable > 0) call.log('warn', 'The outbox holds records that are not events', { records: unreadable })
  // A partition that could not be read may hold an older entry, so no age is published. The alarm notices the gap.
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason
  const oldestPendingSeconds = Math.floor((startedAt - oldest) / 1000)
  count(MESSAGING_METRICS.oldestPending, oldestPendingSeconds)
  return { sent, failed, oldestPendingSeconds }
}

/**
 * A handler that sends the events that their publishers committed but did not send. The construct runs it every minute.
 * @example export const handler = relay({ store })
 */
export function relay({ store, ...options }: RelayOptions): Consumer {
  const records = transactionalStoreOf('relay', store)
  const description: Description = {
    name: 'relay',
    messaging: { relays: true },
    commitsTo: records.database,
    table: isTable(store) ? [{ actions: ['Query', 'PutItem', 'DeleteItem'], keys: OUTBOX_KEYS }] : [],
    graphs: [
      { title: 'events relayed', metric: MESSAGING_METRICS.relayed, statistic: 'Sum' },
      { title: 'oldest pending event (s)', metric: MESSAGING_METRICS.oldestPending, statistic: 'Maximum' },
    ],
  }
  return consumer({ name: 'relay', summary: 'Send pending events', timeoutSeconds: 60, ...options })
    .use(defineMiddleware(description, () => undefined))
    .handler(() => drain(records, currentCall() as Call))
}
