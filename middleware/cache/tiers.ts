import type { HttpRequest } from '../events/http/request.ts'
import { digest } from '../stores/digest.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { Lru } from '../stores/lru.ts'
import { type CacheEntry, readEntry, writeEntry } from './entries.ts'
import { variantOf } from './policy.ts'

export interface Lookup {
  /** The key under which this request's entry is stored, or should be stored. */
  key: string
  versions: string
  entry?: CacheEntry
  tier?: 'memory' | 'store'
  stale?: boolean
}

/** The two cache tiers: this container's memory first, and then the shared store. */
export class Tiers {
  readonly #memory: Lru<CacheEntry>
  readonly #store: KeyValueStore | undefined

  constructor(store: KeyValueStore | undefined, maxEntries: number, maxBytes: number) {
    this.#memory = new Lru(maxEntries, maxBytes)
    this.#store = store
  }

  /** Rejects if the store fails. The tags' versions are then unknown, so no entry can be used or created. */
  async lookUp(key: string, tags: readonly string[], request: HttpRequest): Promise<Lookup> {
    const first = await this.#read(key, tags)
    const variant = first.entry && variantOf(first.entry.response, request)
    if (variant === first.entry?.variant) return first
    // The first response stored under a key has the `Vary` header. Each other variant is stored under a key of its own.
    const other = await this.#read(digest(key + variant), tags)
    const fits = !other.entry || other.entry.variant === variantOf(other.entry.response, request)
    return fits ? other : { key: other.key, versions: other.versions }
  }

  async #read(key: string, tags: readonly string[]): Promise<Lookup> {
    const isFresh = (entry: CacheEntry | undefined): entry is CacheEntry =>
      entry !== undefined && entry.freshUntil > Date.now()
    const inMemory = this.#memory.get(key)
    const expectHit = isFresh(inMemory)
    // One round trip reads the versions and the stored entry. Skip the stored entry if the copy in memory is probably
    // valid.
    const { versions, entry: stored } = this.#store
      ? await readEntry(this.#store, tags, expectHit ? undefined : key)
      : { versions: '[]', entry: undefined }
    if (expectHit && inMemory.versions === versions) return { key, versions, entry: inMemory, tier: 'memory' }
    if (!isFresh(stored) || stored.versions !== versions) return { key, versions, stale: Boolean(inMemory ?? stored) }
    this.#remember(key, stored)
    return { key, versions, entry: stored, tier: 'store' }
  }

  #remember(key: string, entry: CacheEntry): void {
    // The size is an estimate: a JavaScript string takes up to two bytes for each character.
    this.#memory.set(key, entry, entry.response.body.length * 2)
  }

  /** Stores the entry in memory immediately, and then in the store. Rejects if the store fails. */
  async keep(key: string, entry: CacheEntry): Promise<void> {
    this.#remember(key, entry)
    if (this.#store) await writeEntry(this.#store, key, entry)
  }
}
