import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import { positive } from '../errors/options.ts'
import type { HttpEvent } from '../events/http/event.ts'
import { commitsToSql } from '../stores/ports.ts'
import { FORMAT_VERSION, type Write } from '../stores/store.ts'
import { inTransaction } from '../transactional/transaction.ts'
import { type Change, diff } from './changes.ts'
import { type AuditEntry, auditAccess, auditRecord } from './trail.ts'

export interface AuditOptions<TEvent = HttpEvent, TResult = unknown> {
  /** The kind of thing that the operation changes, such as `order`. */
  item: string
  /**
   * The entry's type. Default: `create`, `update` or `delete`, according to the change given to `recordChange`. Without
   * a change, the operation's name.
   */
  type?: string
  /**
   * The id of the changed item. Default: the `id` field of the change, or else of the path parameters, or else of the
   * result.
   */
  id?: (event: TEvent, result: TResult) => string | number
  /** Fields to leave out of the recorded changes, such as a timestamp. */
  ignore?: readonly string[]
  /** How long a stored entry is kept. Default 365. */
  retentionDays?: number
}

interface Trail {
  changes: Change[]
  writeFor(change: Change): Write
}

const trailState = (): { trail?: Trail } => ({})

/**
 * Logs who changed what, after the change has succeeded. Under `transactional`, it also stores an audit entry in the
 * same commit.
 * @example audit({ item: 'order', type: 'cancel' })
 */
export function audit<TEvent = HttpEvent, TResult = unknown>({
  item,
  type,
  id,
  ignore = [],
  retentionDays = 365,
}: AuditOptions<TEvent, TResult>): Middleware<unknown, unknown, TEvent> {
  if (!/^[\w.-]+$/.test(item ?? '')) throw new TypeError('audit: item is a name such as "order".')
  positive('audit: retentionDays', retentionDays)

  return defineMiddleware({ name: 'audit', table: auditAccess(item) }, (call: Call<TEvent>) => {
    function entryFor(change: Change): AuditEntry {
      const { before, after } = change
      const result = call.returned
      const given = change.id ?? id?.(call.event, result as TResult)
      const itemId = given ?? Object(after ?? before).id ?? call.request?.parameters.id ?? Object(result).id
      const kind = before && after ? 'update' : after ? 'create' : before ? 'delete' : call.operation
      return {
        at: new Date().toISOString(),
        actor: call.caller?.id ?? null,
        type: type ?? kind,
        item,
        itemId: String(itemId ?? '-'),
        operation: call.operation,
        requestId: call.id,
        changes: diff(change, ignore),
      }
    }

    function writeFor(change: Change): Write {
      if (commitsToSql(call.middlewares)) {
        throw new Error('auditWriteFor() makes a DynamoDB write. On a SQL database, call recordChange() instead.')
      }
      const { key, record } = auditRecord(entryFor(change), retentionDays)
      return { put: { ...key, v: FORMAT_VERSION, ...record } }
    }

    const trail: Trail = { changes: [], writeFor }
    call.state(trailState).trail = trail
    let entries: AuditEntry[] | undefined
    let logged = false
    const entriesNow = (): AuditEntry[] => (trail.changes.length > 0 ? trail.changes : [{}]).map(entryFor)

    function log(): void {
      if (logged) return
      logged = true
      try {
        // Values may be personal data, so the log names only the fields.
        for (const { changes, ...entry } of entries ?? entriesNow()) {
          call.log('info', 'audit', { audit: { ...entry, changedFields: Object.keys(changes) } })
        }
      } catch (error) {
        call.log('error', 'The audit line could not be made', { error })
      }
    }

    const after = (): unknown => call.succeeded && !inTransaction(call) && log()
    return {
      beforeCommit(transaction) {
        entries = entriesNow()
        for (const entry of entries) {
          const { key, record } = auditRecord(entry, retentionDays)
          transaction.save(key, record)
        }
      },
      afterCommit: log,
      afterReplay() {
        logged = true
      },
      after,
      skipped: (handled) => handled && after(),
    }
  })
}

/**
 * Tells `audit` what an operation changed. Each call makes one entry. Without `audit` on the chain it does nothing.
 * @example recordChange({ before: order, after: { ...order, state: 'paid' } })
 */
export function recordChange(change: Change): void {
  currentCall()?.state(trailState).trail?.changes.push(change)
}

/**
 * Returns the write that stores a change's audit entry, for a handler that commits its own transactions. Requires
 * `audit`.
 */
export function auditWriteFor(change: Change): Write {
  const trail = currentCall()?.state(trailState).trail
  if (!trail) throw new Error('auditWriteFor() needs audit() on the chain.')
  return trail.writeFor(change)
}
