interface Slot<T> {
  value: T
  size: number
}

/** A map that evicts its least recently used entries when it exceeds a number of entries or a total size. */
export class Lru<T> {
  readonly #slots = new Map<string, Slot<T>>()
  readonly #maxEntries: number
  readonly #maxSize: number
  #size = 0

  constructor(maxEntries: number, maxSize: number = Number.POSITIVE_INFINITY) {
    this.#maxEntries = maxEntries
    this.#maxSize = maxSize
  }

  get(key: string): T | undefined {
    const slot = this.#slots.get(key)
    if (!slot) return undefined
    this.#slots.delete(key)
    this.#slots.set(key, slot)
    return slot.value
  }

  set(key: string, value: T, size = 0): void {
    this.delete(key)
    if (size > this.#maxSize) return
    this.#slots.set(key, { value, size })
    this.#size += size
    for (const oldest of this.#slots.keys()) {
      if (this.#slots.size <= this.#maxEntries && this.#size <= this.#maxSize) break
      this.delete(oldest)
    }
  }

  delete(key: string): void {
    this.#size -= this.#slots.get(key)?.size ?? 0
    this.#slots.delete(key)
  }
}
