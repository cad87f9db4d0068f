import type { Claim, KeyValueStore, StoredRecord } from '../key-value.ts'
import type { RecordFields } from '../records.ts'
import { ConditionFailedError, FORMAT_VERSION, type Item, type Key, type Store, type Write } from '../store.ts'

/** The item that stores a record. */
export function recordItem({ pk, sk }: Key, record: RecordFields): Item {
  return { ...record, pk, sk, v: FORMAT_VERSION }
}

/** The conditional write behind `claim`, which can also be part of a transaction. */
export function claimWrite(key: Key, claim: Claim): Write & { put: Item } {
  return {
    put: recordItem(key, claim),
    condition: 'attribute_not_exists(pk) OR expiresAt <= :now OR attempt = :me',
    values: { ':now': Date.now() / 1000, ':me': claim.attempt },
  }
}

function recordOf(item: Item | undefined): StoredRecord | undefined {
  if (!item) return undefined
  const { pk: _pk, sk: _sk, v, ...record } = item
  return v === FORMAT_VERSION ? (record as StoredRecord) : undefined
}

async function conditionHeld(write: Promise<unknown>): Promise<boolean> {
  try {
    await write
    return true
  } catch (error) {
    // By name too, as the store may come from another copy of this package, such as a layer's.
    if (error instanceof ConditionFailedError || Object(error).name === 'ConditionFailedError') return false
    throw error
  }
}

/** The key-value operations on a table. Each write may be sent again after a lost reply: at worst, a call is counted twice. */
export function tableKeyValue(table: Store): KeyValueStore {
  const write: Store['write'] = (what, options) => table.write(what, { ...options, repeatable: true })
  return {
    load: async (key, options) => recordOf(await table.get(key, options)),
    async save(key, record, options) {
      await write({ put: recordItem(key, record) }, options)
    },
    async versions(tags, key, options) {
      const items = await table.getMany(key ? [...tags, key] : tags, options)
      return {
        versions: tags.map((_, index) => Number(items[index]?.version ?? 0)),
        record: recordOf(items[tags.length]),
      }
    },
    // Versions only ever rise, and so have no TTL.
    async renew(tag, options) {
      const values = { ':v': FORMAT_VERSION, ':one': 1 }
      await write({ update: tag, expression: 'SET v = :v ADD version :one', values }, options)
    },
    async increment(key, expiresAt, options) {
      const values = { ':v': FORMAT_VERSION, ':end': expiresAt, ':one': 1 }
      const counter = await write(
        { update: key, expression: 'SET v = :v, expiresAt = :end ADD calls :one', values },
        options,
      )
      return Number(counter?.calls)
    },
    claim: (key, claim, options) => conditionHeld(write(claimWrite(key, claim), options)),
    async release(key, attempt, options) {
      const values = { ':me': attempt, ':no': false }
      await conditionHeld(write({ delete: key, condition: 'attempt = :me AND done = :no', values }, options))
    },
  }
}
