import type { TableAccess } from '../core/description.ts'
import type { HttpResponse } from '../events/http/response.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { pack, unpack } from '../stores/pack.ts'
import { epochSeconds, type Key, OPTIONAL_CALL } from '../stores/store.ts'
import { tagKey } from './tags.ts'

export interface CacheEntry {
  response: HttpResponse
  /** The tags' versions as they were before the handler ran. */
  versions: string
  /** A hash of the request headers that the response's `Vary` lists. */
  variant: string
  /** When the entry expires, in milliseconds since the epoch. */
  freshUntil: number
}

export const CACHE_ACCESS: TableAccess[] = [
  { actions: ['BatchGetItem'], keys: ['cache#*', 'tag#*'] },
  { actions: ['PutItem'], keys: ['cache#*'] },
]

const entryKey = (key: string): Key => ({ pk: `cache#${key}`, sk: 'entry' })

/** Reads the tags' versions and, if `key` is given, the entry with that key, in one round trip. */
export async function readEntry(
  store: KeyValueStore,
  tags: readonly string[],
  key: string | undefined,
): Promise<{ versions: string; entry?: CacheEntry }> {
  const { versions, record } = await store.versions(tags.map(tagKey), key ? entryKey(key) : undefined, OPTIONAL_CALL)
  return {
    versions: JSON.stringify(tags.map((tag, index) => [tag, versions[index]])),
    entry: record && (unpack(record.entry) as CacheEntry),
  }
}

/** Stores an entry. An entry that is too large for a DynamoDB item is skipped. */
export async function writeEntry(store: KeyValueStore, key: string, entry: CacheEntry): Promise<void> {
  const packed = pack(entry)
  if (packed)
    await store.save(entryKey(key), { entry: packed, expiresAt: epochSeconds(entry.freshUntil) }, OPTIONAL_CALL)
}
