import { basename, parse } from 'node:path'
import { Duration } from 'aws-cdk-lib'
import type { HandlerDescription } from '../../middleware/core/description.ts'
import type { Bundling, Recipe } from './handlers.ts'
import type { FunctionOptions, LambdaOptions } from './props.ts'

/** Options whose values an override adds to. An override replaces any other option. */
const ADDITIVE = [
  'environment',
  'layers',
  'initialPolicy',
  'alias',
  'define',
  'external',
  'inject',
  'loader',
  'nodeModules',
]

function merge<T extends object>(...levels: (T | undefined)[]): T {
  const merged: Record<string, unknown> = {}
  for (const [name, value] of levels.flatMap((level) => Object.entries(level ?? {}))) {
    const earlier = ADDITIVE.includes(name) ? merged[name] : undefined
    if (value === undefined) continue
    if (!earlier) merged[name] = value
    else
      merged[name] = Array.isArray(earlier)
        ? [...new Set([...earlier, ...(value as unknown[])])]
        : { ...earlier, ...value }
  }
  return merged as T
}

/**
 * One function's options. The options for all functions are overridden by the handler's, and those by its entry in
 * `overrides`.
 */
export class Options {
  readonly #all: FunctionOptions
  readonly #own: FunctionOptions

  constructor(all: FunctionOptions, own: FunctionOptions = {}) {
    this.#all = all
    this.#own = own
  }

  /**
   * The Lambda options. The handler's description is omitted before its file is loaded, because loading needs the
   * environment from these options.
   */
  lambda({ memoryMb, timeoutSeconds }: Partial<HandlerDescription> = {}): LambdaOptions {
    const timeout = timeoutSeconds === undefined ? undefined : Duration.seconds(timeoutSeconds)
    return merge<LambdaOptions>(this.#all.lambda, { memorySize: memoryMb, timeout }, this.#own.lambda)
  }

  /** @param local the context value `middy-aspects:local`, which the local server sets to `on` or `debug` */
  recipe(source: string, local: unknown): Recipe {
    const { runtime, architecture, environment } = this.lambda()
    const version = /^nodejs(\d+)/.exec(runtime?.name ?? '')?.[1]
    const debugging = local === 'debug' ? { minify: false, sourcemap: true } : undefined
    const bundling = merge<Bundling>(
      { target: version && `node${version}` },
      this.#all.bundling,
      this.#own.bundling,
      debugging,
    )
    const cpu = architecture?.name === 'x86_64' ? 'x64' : 'arm64'
    return { source, bundling, environment, cpu: local ? undefined : cpu }
  }
}

/** The options of each handler file. Throws for an override that names no file, since it would silently do nothing. */
export function optionsOf(
  sources: readonly string[],
  { overrides = {}, environment, lambda, bundling }: FunctionOptions & Shared,
): Map<string, Options> {
  for (const name of ['functionName', 'events'] as const) {
    if (lambda?.[name]) throw new Error(`lambda.${name} is for one function. Put it under overrides.`)
  }
  const all = { lambda: merge<LambdaOptions>({ environment }, lambda), bundling }
  const own = new Map<string, FunctionOptions>()
  for (const [name, options] of Object.entries(overrides)) {
    const source = sources.find((path) => name === basename(path) || name === parse(path).name)
    if (!source) {
      const known = sources.map((path) => parse(path).name).join(', ')
      throw new Error(`overrides names "${name}", which is no handler file. The files are: ${known}.`)
    }
    if (own.has(source)) throw new Error(`overrides names ${basename(source)} twice.`)
    own.set(source, options)
  }
  return new Map(sources.map((source) => [source, new Options(all, own.get(source))]))
}

interface Shared {
  environment: Record<string, string>
  overrides?: Record<string, FunctionOptions>
}
