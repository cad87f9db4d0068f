import { randomUUID } from 'node:crypto'
import type { TableAccess } from '../core/description.ts'
import { ValidationError } from '../errors/classes.ts'
import { transactionalStoreOf } from '../stores/ports.ts'
import type { RecordFields } from '../stores/records.ts'
import { epochSeconds, type Key, type Store } from '../stores/store.ts'
import type { TransactionalStore } from '../stores/transactions.ts'

/** Who did what to which item, and when. */
export interface AuditEntry {
  at: string
  /** The caller's id, or null if nobody was verified. */
  actor: string | null
  type: string
  item: string
  itemId: string
  operation: string
  requestId: string
  changes: Record<string, { from: unknown; to: unknown }>
}

export function auditAccess(item: string): TableAccess[] {
  return [{ actions: ['PutItem'], keys: [`audit#${item}#*`], viaTransaction: true }]
}

let lastStamp = 0

/** The record that stores an entry. Its sort key orders the item's entries by time. */
export function auditRecord(entry: AuditEntry, retentionDays: number): { key: Key; record: RecordFields } {
  const at = Date.parse(entry.at)
  // The counter keeps one process's entries in order within a millisecond. The random suffix prevents collisions
  // between processes.
  lastStamp = Math.max(lastStamp + 1, at * 1000)
  const sk = `${lastStamp}-${randomUUID().slice(0, 8)}`
  const expiresAt = epochSeconds(at + retentionDays * 86_400_000)
  return { key: { pk: `audit#${entry.item}#${entry.itemId}`, sk }, record: { expiresAt, entry } }
}

export interface AuditQuery {
  item: string
  itemId: string
  limit?: number
  cursor?: string
}

/**
 * One page of an item's stored audit entries, newest first. On DynamoDB it needs `Query` on `audit#<item>#*`.
 * @example const { entries, cursor } = await auditTrail(store, { item: 'order', itemId })
 */
export async function auditTrail(
  store: Store | TransactionalStore,
  { item, itemId, limit = 100, cursor }: AuditQuery,
): Promise<{ entries: AuditEntry[]; cursor?: string }> {
  if (cursor && !/^\d{16}-[0-9a-f]{8}$/.test(cursor)) {
    throw new ValidationError([
      { in: 'query', field: 'cursor', code: 'invalid_cursor', detail: 'Use the cursor of a Link header.' },
    ])
  }
  const { records, last } = await transactionalStoreOf('auditTrail', store).list({
    pk: `audit#${item}#${itemId}`,
    after: cursor || undefined,
    limit: limit + 1,
    descending: true,
  })
  const live = records.filter(({ expiresAt }) => Number(expiresAt) > Date.now() / 1000)
  const entries = live.slice(0, limit).map(({ entry }) => entry as AuditEntry)
  return { entries, cursor: live.length > limit ? live[limit - 1]?.sk : last }
}
