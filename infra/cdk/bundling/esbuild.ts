import { basename, resolve } from 'node:path'
import { type BuildFailure, type BuildOptions, type BuildResult, buildSync } from 'esbuild'

/** The options of esbuild that are safe to change, and the packages to ship unbundled. */
export interface Bundling
  extends Pick<
    BuildOptions,
    | 'alias'
    | 'banner'
    | 'conditions'
    | 'define'
    | 'external'
    | 'footer'
    | 'inject'
    | 'keepNames'
    | 'loader'
    | 'mainFields'
    | 'minify'
    | 'sourcemap'
    | 'sourcesContent'
    | 'target'
    | 'tsconfig'
  > {
  /** Installed packages to ship beside the bundle, with the binaries for the function's architecture: `['sharp']`. */
  nodeModules?: readonly string[]
}

/** CommonJS, because an ESM bundle that imports node:http loads undici with it, which slows each cold start. */
export const BUNDLING: BuildOptions = {
  bundle: true,
  minify: true,
  platform: 'node',
  target: 'node24',
  format: 'cjs',
  mainFields: ['module', 'main'],
  logLevel: 'silent',
}

/** CommonJS has no `import.meta`. This replacement is left out of a bundle that does not use it. */
const IMPORT_META = `data:text/javascript,${encodeURIComponent(
  'const meta = /* @__PURE__ */ (() => ({ url: require("node:url").pathToFileURL(__filename).href, ' +
    'filename: __filename, dirname: __dirname }))(); export { meta as "import.meta" }',
)}`

/** esbuild's exports are getters that cannot be replaced, but tracing layers wrap the handler by replacing its export. */
const WRITABLE_EXPORTS = 'module.exports={...module.exports};'

/** What to do about some of esbuild's errors. */
const ADVICE: [error: RegExp, advice: string][] = [
  [
    /top-level await/i,
    'Functions are bundled as CommonJS and loaded during the synth, so they cannot await at the top level. ' +
      'Start the work on first use: const client = memoized({ ttlSeconds: 86_400 })(connect), and await client() in ' +
      'the handler. memoized keeps the result, and tries again after a failure.',
  ],
  [
    /No loader is configured for "\.node"/,
    "A native module cannot be bundled. Name its package in bundling: { nodeModules: ['…'] }.",
  ],
]

/** What esbuild reports about one bundle. Paths are absolute. */
export interface Built {
  /** The folder that contains `index.js`. */
  directory: string
  /** Every file that esbuild read for this bundle, including those whose code was inlined or tree-shaken. */
  read: string[]
  /** The files whose code is in it. */
  kept: string[]
  /** The imports that are left to be resolved at run time, with the file that makes each. */
  externals: { specifier: string; importer: string }[]
  warnings: string[]
}

type Result = BuildResult<{ metafile: true }>

const folderNameOf = (source: string): string => basename(source).replaceAll('.', '_')

function runEsbuild(sources: string[], outdir: string, bundling: Bundling, absWorkingDir: string): Result {
  const { nodeModules = [], ...options } = bundling
  try {
    return buildSync({
      ...BUNDLING,
      // Programs read names: `timed()` names its metric after a function, and an error often takes its class's name.
      keepNames: true,
      sourcemap: true,
      sourcesContent: false,
      ...options,
      external: [...(options.external ?? []), ...nodeModules],
      inject: [IMPORT_META, ...(options.inject ?? [])],
      // First, so that a user's footer can also replace the handler.
      footer: { ...options.footer, js: [WRITABLE_EXPORTS, options.footer?.js ?? []].flat().join('\n') },
      format: 'cjs',
      entryPoints: sources.map((source) => ({ in: source, out: `${folderNameOf(source)}/index` })),
      // What the `file` and `copy` loaders write must be inside the function's own folder.
      assetNames: `${folderNameOf(sources[0] ?? '')}/[name]-[hash]`,
      outdir,
      absWorkingDir,
      metafile: true,
    })
  } catch (cause) {
    const { errors = [], message } = cause as BuildFailure
    const advice = ADVICE.find(([pattern]) => errors.some(({ text }) => pattern.test(text)))?.[1]
    throw advice ? new Error(`${message}\n${advice}`, { cause }) : cause
  }
}

function reportOn(source: string, { metafile, warnings }: Result, outdir: string, cwd: string): Built {
  const bundle = `/${folderNameOf(source)}/index.js`
  const output = Object.entries(metafile.outputs).find(([path]) => `/${path}`.endsWith(bundle))?.[1]
  if (!output?.entryPoint) throw new Error(`esbuild made no ${bundle}.`)
  const read = new Set([output.entryPoint])
  const externals: Built['externals'] = []
  for (const module of read) {
    for (const { path, external } of metafile.inputs[module]?.imports ?? []) {
      if (!external) read.add(path)
      // The inputs also list imports that were dropped, such as those of types.
      else if (output.imports.some((kept) => kept.path === path))
        externals.push({ specifier: path, importer: resolve(cwd, module) })
    }
  }
  const onDisk = (paths: Iterable<string>): string[] =>
    [...paths].filter((path) => !/^(<|data:|\(disabled\))/.test(path)).map((path) => resolve(cwd, path))
  return {
    directory: resolve(outdir, folderNameOf(source)),
    read: onDisk(read),
    kept: onDisk(Object.keys(output.inputs)),
    externals,
    warnings: warnings.flatMap(({ location, text }) =>
      location && read.has(location.file) ? `${location.file}:${location.line}: ${text}` : [],
    ),
  }
}

/**
 * Bundles each source into its own folder under `outdir`, and returns a report for each source.
 * @param cwd what the paths in bundling options are relative to
 */
export function build(
  entries: readonly { source: string; bundling?: Bundling }[],
  outdir: string,
  cwd: string,
): Map<string, Built> {
  // Handlers with the same options share one build, so that shared modules are parsed only once.
  const groups = Map.groupBy(entries, ({ source, bundling = {} }) =>
    Object.values(bundling.loader ?? {}).some((loader) => loader === 'file' || loader === 'copy')
      ? source
      : JSON.stringify(bundling),
  )
  return new Map(
    [...groups.values()].flatMap((group) => {
      const sources = group.map(({ source }) => source)
      const result = runEsbuild(sources, outdir, group[0]?.bundling ?? {}, cwd)
      return sources.map((source) => [source, reportOn(source, result, outdir, cwd)] as const)
    }),
  )
}
