/** Caches a lookup whose keys come from a user's file. The cache is emptied when it holds `maxEntries`. */
export function remembering<T>(maxEntries: number, lookUp: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>()
  return (key) => {
    if (!results.has(key)) {
      if (results.size === maxEntries) results.clear()
      results.set(key, lookUp(key))
    }
    return results.get(key) as T
  }
}
