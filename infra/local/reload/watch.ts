import { hash } from 'node:crypto'
import { type FSWatcher, readdirSync, readFileSync, statSync, watch } from 'node:fs'
import { basename, join, sep } from 'node:path'

/** How long to wait for further changes, because editors write a file in several steps. */
const SETTLE_MS = 60

const isIgnored = (folder: string): boolean => /^(\.|node_modules$|cdk\.out$|coverage$)/.test(basename(folder))

function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    // The path has been deleted in the meantime, or is not readable.
    return undefined
  }
}

/**
 * Reports each burst of file changes under the watched folders. It watches every folder separately, because Node's
 * recursive mode would also descend into node_modules.
 */
export class Watcher {
  readonly #watchers = new Map<string, FSWatcher>()
  /**
   * The files' last known contents. Rewriting a file with the same content must not trigger a reload, or a build step
   * could loop.
   */
  readonly #contents = new Map<string, string | undefined>()
  readonly #touched = new Set<string>()
  readonly #matters: (file: string) => boolean
  readonly #react: (files: string[]) => void
  #timer: NodeJS.Timeout | undefined

  constructor(matters: (file: string) => boolean, react: (files: string[]) => void) {
    this.#matters = matters
    this.#react = react
  }

  /** Watches a folder, and returns the files that were not being watched before. */
  add(folder: string, recursive: boolean): string[] {
    if (this.#watchers.has(folder)) return []
    const watcher = attempt(() =>
      watch(folder, (kind, name) => this.#touch(join(folder, name ?? ''), kind === 'rename')),
    )
    if (!watcher) return []
    this.#watchers.set(
      folder,
      watcher.on('error', () => this.#drop(folder)),
    )
    return (attempt(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
      const path = join(folder, entry.name)
      if (!entry.isDirectory()) return path
      return recursive && !isIgnored(path) ? this.add(path, true) : []
    })
  }

  close(): void {
    clearTimeout(this.#timer)
    for (const watcher of this.#watchers.values()) watcher.close()
  }

  #drop(path: string): void {
    for (const [folder, watcher] of this.#watchers) {
      if (folder !== path && !folder.startsWith(path + sep)) continue
      watcher.close()
      this.#watchers.delete(folder)
    }
  }

  #touch(path: string, isReplaced: boolean): void {
    // A folder that was deleted and created again needs a new watcher.
    if (isReplaced) this.#drop(path)
    const isFolder = attempt(() => statSync(path))?.isDirectory()
    const files = (isFolder ? (isIgnored(path) ? [] : this.add(path, true)) : [path]).filter(this.#matters)
    if (files.length === 0) return
    for (const file of files) this.#touched.add(file)
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => this.#settle(), SETTLE_MS)
  }

  #settle(): void {
    const changed = [...this.#touched].filter((file) => {
      const content = attempt(() => hash('sha1', readFileSync(file)))
      const isSame = this.#contents.has(file) && this.#contents.get(file) === content
      this.#contents.set(file, content)
      return !isSame
    })
    this.#touched.clear()
    if (changed.length > 0) this.#react(changed)
  }
}
