import { readdirSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { type Built, type Bundling, build } from './bundling/esbuild.ts'
import { addReferencedFiles } from './bundling/files.ts'
import { type Loaded, loadBundle } from './bundling/load.ts'
import { type Cpu, shipNodeModules } from './bundling/node-modules.ts'
import { projectRootOf, relocateSourceMap } from './bundling/source-map.ts'
import { idOf, shapeOf } from './names.ts'

export { BUNDLING, type Bundling } from './bundling/esbuild.ts'

/** How to bundle one handler file and load it. */
export interface Recipe {
  source: string
  bundling?: Bundling
  environment?: Record<string, string>
  /** The architecture of the Lambda function. Undefined for a bundle that runs on this machine, as under `dev`. */
  cpu?: Cpu
}

/** One handler file, bundled and loaded. */
export interface Bundle extends Recipe, Built, Loaded {
  /** The modules and other files that went into it. */
  inputs: string[]
}

/**
 * Bundles each source into its own folder under `outdir`, and loads it to read its handler's description.
 * @param cwd what the paths in bundling options are relative to
 */
export function bundleHandlers(recipes: readonly Recipe[], outdir: string, cwd: string = process.cwd()): Bundle[] {
  const builds = build(recipes, outdir, cwd)
  return recipes.map(({ source, bundling, environment, cpu }) => {
    const built = builds.get(source) as Built
    const { directory } = built
    const project = projectRootOf(source, cwd)
    relocateSourceMap(directory, cpu ? project : undefined)
    // Keeps the bundle CommonJS wherever it is put, also inside a project whose type is "module".
    writeFileSync(join(directory, 'package.json'), '{"type":"commonjs"}\n')
    const inputs = [...built.read, ...addReferencedFiles(directory, built.kept)]
    shipNodeModules(directory, { names: bundling?.nodeModules ?? [], from: dirname(source), cpu, project })
    const loaded = loadBundle(join(directory, 'index.js'), { source, environment, external: bundling?.external })
    return { source, bundling, environment, cpu, inputs, ...built, ...loaded }
  })
}

/** The paths of the handler files directly in a folder. */
export function handlerFiles(folder: string): string[] {
  const all = readdirSync(folder)
  // In a project that compiles in place, as `cdk init` sets up, each source has its output beside it.
  const isOutput = (name: string): boolean => name.endsWith('js') && all.includes(name.replace(/js$/, 'ts'))
  const names = all.filter(
    (name) => /^[^._].*\.m?[jt]s$/.test(name) && !/\.(d|test|spec)\.m?[jt]s$/.test(name) && !isOutput(name),
  )
  if (names.length === 0) throw new Error(`${folder} holds no handler files.`)
  return names.sort().map((name) => resolve(folder, name))
}

/** Throws if two handlers have the same route or the same name. */
export function checkUnique(bundles: readonly Bundle[]): void {
  const keys: Record<string, (bundle: Bundle) => string> = {
    route: ({ source, description }) => shapeOf(description.route ?? source),
    name: ({ description }) => idOf(description),
  }
  for (const [what, keyOf] of Object.entries(keys)) {
    for (const group of Map.groupBy(bundles, keyOf).values()) {
      if (group.length > 1) throw new Error(`${group.map(({ source }) => source).join(' and ')} have the same ${what}.`)
    }
  }
}
