import { existsSync } from 'node:fs'
import { basename, dirname, join, sep } from 'node:path'
import type { StackSpec } from '../assembly.ts'
import { ENV_FILE } from '../env-file.ts'
import { Bundler } from './bundler.ts'
import { Watcher } from './watch.ts'

export interface ReloaderOptions {
  root: string
  synthesize(signal: AbortSignal): Promise<StackSpec>
  deploy(stack: StackSpec): Promise<unknown>
  say(message: string): void
  fail(error: Error): void
}

const isSource = (file: string): boolean =>
  /^[^.].*\.([cm]?[jt]sx?|json)$/.test(basename(file)) &&
  !/\.(d|test|spec)\.\w+$|(package-lock|openapi[\w.-]*)\.json$/.test(file)

/**
 * Reloads the server when source files change. Changed handlers are rebundled immediately, and a synth follows if
 * needed.
 */
export class Reloader {
  readonly #options: ReloaderOptions
  readonly #bundler = new Bundler()
  readonly #watcher: Watcher
  /** The files whose latest change has not been loaded yet. */
  readonly #changed = new Set<string>()
  #stack: StackSpec | undefined
  #needsSynth = false
  #round = new AbortController()
  #queue: Promise<void> = Promise.resolve()

  /** Starts recording changes. They are acted on only after `follow` has been called. */
  constructor(options: ReloaderOptions) {
    this.#options = options
    this.#watcher = new Watcher(
      (file) => isSource(file) || this.#isInput(file) || file === join(options.root, ENV_FILE),
      (files) => this.#react(files),
    )
    this.#watcher.add(options.root, true)
  }

  follow(stack: StackSpec): void {
    this.#serving(stack)
    if (this.#changed.size > 0) this.#react([])
  }

  #serving(stack: StackSpec): void {
    this.#stack = stack
    const inputs = stack.functions.flatMap(({ metadata }) => metadata.inputs)
    for (const folder of new Set(inputs.map(dirname))) this.#watcher.add(folder, false)
  }

  #isInput(file: string): boolean {
    return this.#stack?.functions.some(({ metadata }) => metadata.inputs.includes(file)) ?? false
  }

  #react(files: string[]): void {
    for (const file of files) this.#changed.add(file)
    if (!this.#stack) return
    // Cancel any running synth, because it has read the old sources.
    this.#round.abort()
    this.#round = new AbortController()
    const { signal } = this.#round
    this.#queue = this.#queue
      .then(() => (signal.aborted ? undefined : this.#reload(signal)))
      .catch((error: Error) => (signal.aborted ? undefined : this.#options.fail(error)))
  }

  async #deploy(stack: StackSpec, message: string): Promise<void> {
    await this.#options.deploy(stack)
    this.#serving(stack)
    this.#options.say(message)
  }

  async #reload(signal: AbortSignal): Promise<void> {
    const stack = this.#stack as StackSpec
    // Each deployment reads that file again, so it needs neither a bundle nor a synth.
    if (this.#changed.delete(join(this.#options.root, ENV_FILE))) await this.#deploy(stack, `Reloaded ${ENV_FILE}.`)
    const files = [...this.#changed]
    // A file outside the handlers' folders needs a synth even if it is in a bundle, because the CDK app may import it
    // too.
    const isHandlerCode = (file: string): boolean =>
      this.#isInput(file) && existsSync(file) && stack.apis.some(({ functions }) => file.startsWith(functions + sep))
    this.#needsSynth ||= !files.every(isHandlerCode)

    const stale = stack.functions.filter(
      ({ metadata: { source, inputs } }) => existsSync(source) && inputs.some((file) => this.#changed.has(file)),
    )
    const bundles =
      stale.length === 0
        ? []
        : await this.#bundler.bundle(stale).catch((error: Error) => {
            // The pending synth may fix the error, for example if the app has just been given a loader or a variable.
            if (!this.#needsSynth) throw error
            return []
          })
    if (signal.aborted) return
    if (bundles.some(({ sameDescription }) => !sameDescription)) this.#needsSynth = true
    else if (bundles.length > 0) {
      const functions = stack.functions.map((spec) => {
        const bundle = bundles[stale.indexOf(spec)]
        return bundle
          ? { ...spec, directory: bundle.directory, metadata: { ...spec.metadata, inputs: bundle.inputs } }
          : spec
      })
      await this.#deploy({ ...stack, functions }, `Reloaded ${stale.map(({ metadata }) => metadata.name).join(', ')}.`)
    }

    if (this.#needsSynth) {
      this.#options.say('Synthesizing the app…')
      await this.#deploy(await this.#options.synthesize(signal), 'Reloaded.')
    }
    if (signal.aborted) return
    this.#needsSynth = false
    this.#changed.clear()
  }

  async close(): Promise<void> {
    this.#watcher.close()
    this.#round.abort()
    await this.#bundler.close()
    await this.#queue
  }
}
