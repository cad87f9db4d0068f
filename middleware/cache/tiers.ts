import type { HttpRequest } from '../events/http/request.ts'
import { digest } from '../stores/digest.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { Lru } from '../stores/lru.ts'
import { type CacheEntry, readEntry, writeEntry } from './entries.ts'
import { variantOf } from './policy.ts'

export interface Lookup {
  /** Where this request's entry is, or would be. */
  key: string
  versions: string
  entry?: CacheEntry
  tier?: 'memory' | 'store'
  stale?: boolean
}

/** The entries in this container's memory, and behind them those in the store. */
export class Tiers {
  readonly #memory: Lru<CacheEntry>
  readonly #store: KeyValueStore | undefined

  constructor(store: KeyValueStore | undefined, maxEntries: number, maxBytes: number) {
    this.#memory = new Lru(maxEntries, maxBytes)
    this.#store = store
  }

  /** Rejects if the store fails, in which case no entry can be trusted or made. */
  async lookUp(key: string, tags: readonly string[], request: HttpRequest): Promise<Lookup> {
    const first = await this.#at(key, tags)
    const variant = first.entry && variantOf(first.entry.response, request)
    if (variant === first.entry?.variant) return first
    // The first response for a key says what it varies by. Its other variants have keys of their own.
    const other = await this.#at(digest(key + variant), tags)
    const fits = !other.entry || other.entry.variant === variantOf(other.entry.response, request)
    return fits ? other : { key: other.key, versions: other.versions }
  }

  async #at(key: string, tags: readonly string[]): Promise<Lookup> {
    const isFresh = (entry: CacheEntry | undefined): entry is CacheEntry =>
      entry !== undefined && entry.freshUntil > Date.now()
    const near = this.#memory.get(key)
    const expectHit = isFresh(near)
    // A lookup is one round trip. The stored entry comes along, unless memory will probably make it needless.
    const { versions, entry: far } = this.#store
      ? await readEntry(this.#store, tags, expectHit ? undefined : key)
      : { versions: '[]', entry: undefined }
    if (expectHit && near.versions === versions) return { key, versions, entry: near, tier: 'memory' }
    if (!isFresh(far) || far.versions !== versions) return { key, versions, stale: Boolean(near ?? far) }
    this.#remember(key, far)
    return { key, versions, entry: far, tier: 'store' }
  }

  #remember(key: string, entry: CacheEntry): void {
    // A string may take two bytes a character.
    this.#memory.set(key, entry, entry.response.body.length * 2)
  }

  /** Memory has it at once. Rejects if the store fails. */
  async keep(key: string, entry: CacheEntry): Promise<void> {
    this.#remember(key, entry)
    if (this.#store) await writeEntry(this.#store, key, entry)
  }
}
