import type { RecordCondition, RecordFields, RecordWrite } from '../records.ts'
import { type CallOptions, FORMAT_VERSION, type Key, MAX_TRANSACTION_WRITES, type Store, type Write } from '../store.ts'
import type { Database, StoreTransaction, TransactionalStore } from '../transactions.ts'
import { claimWrite, recordItem, tableKeyValue } from './key-value.ts'

function conditionOf(expected: RecordCondition['if']): Pick<Write, 'condition' | 'names' | 'values'> {
  if (expected === undefined) return {}
  if (expected === 'absent') {
    return { condition: 'attribute_not_exists(pk) OR expiresAt <= :now', values: { ':now': Date.now() / 1000 } }
  }
  const fields = Object.entries({ ...expected, v: FORMAT_VERSION })
  return {
    condition: fields.map((_, index) => `#f${index} = :f${index}`).join(' AND '),
    names: Object.fromEntries(fields.map(([name], index) => [`#f${index}`, name])),
    values: Object.fromEntries(fields.map(([, value], index) => [`:f${index}`, value])),
  }
}

function tableWrite(write: RecordWrite): Exclude<Write, { check: unknown }> {
  const failure = write.onFailure && { onFailure: write.onFailure }
  if ('claim' in write) return { ...claimWrite(write.claim, write.record), ...failure }
  const action = 'save' in write ? { put: recordItem(write.save, write.record) } : { delete: write.remove }
  return { ...action, ...conditionOf(write.if), ...failure }
}

/** DynamoDB has no open transactions, so the writes wait in memory and are sent together at the commit. */
class QueuedWrites implements StoreTransaction {
  readonly maxSize: number = MAX_TRANSACTION_WRITES
  readonly #table: Store
  readonly #writes: Write[] = []

  constructor(table: Store) {
    this.#table = table
  }

  get size(): number {
    return this.#writes.length
  }

  get hasWrites(): boolean {
    return this.size > 0
  }

  add(writes: readonly Write[]): void {
    this.#writes.push(...writes)
  }

  write(write: RecordWrite): void {
    this.#writes.push(tableWrite(write))
  }

  commit(): Promise<void> {
    return this.#table.transact(this.#writes)
  }

  rollback(): void {
    // Nothing has been sent.
  }
}

/** Records and transactions on a DynamoDB table. It uses only the `Store` interface, so a user's own `Store` works too. */
export function tableStore(table: Store, database: Database): TransactionalStore {
  return {
    ...tableKeyValue(table),
    database,
    begin: () => new QueuedWrites(table),

    async save(key: Key, record: RecordFields, { timeoutMs, ...condition }: CallOptions & RecordCondition = {}) {
      await table.write(tableWrite({ save: key, record, ...condition }), { timeoutMs })
    },

    async list({ pk, after, limit, descending }, options) {
      const { items, last } = await table.query({ pk, after, limit, descending }, options)
      return { records: items.filter(({ v }) => v === FORMAT_VERSION).map(({ v: _v, ...record }) => record), last }
    },

    async remove(keys, options) {
      // A transaction may not name an item twice.
      const distinct = new Map(keys.map(({ pk, sk }) => [JSON.stringify([pk, sk]), { delete: { pk, sk } }]))
      const deletes = [...distinct.values()]
      while (deletes.length > 0) {
        const batch = deletes.splice(0, MAX_TRANSACTION_WRITES)
        await (batch.length === 1 && batch[0] ? table.write(batch[0], options) : table.transact(batch, options))
      }
    },
  }
}
