// Finds code that loads during the synth, but fails or behaves differently once it is bundled and deployed.
import { existsSync, readFileSync } from 'node:fs'
import { createRequire, isBuiltin } from 'node:module'
import { dirname, join, relative, resolve } from 'node:path'
import { runInNewContext } from 'node:vm'
import { foldersAbove, installedPackage, manifestOf } from '../bundling/packages.ts'
import type { Bundle } from '../handlers.ts'
import type { Finding } from './report.ts'

/** Lambda's Node runtimes include the AWS SDK. */
const IN_RUNTIME = /^@(aws-sdk|smithy)\//
/** Dependencies by which a package finds its compiled addon. */
const ADDON_LOADER = /^(bindings|node-gyp-build.*|prebuild-install|(@mapbox\/)?node-pre-gyp)$|linux-(x64|arm64)/
const DECORATOR = /(^\s*|[(,]\s*|export\s+)@[A-Za-z_$]/m

const isOwn = (file: string): boolean => !file.includes('node_modules')
const packageOf = (specifier: string): string => /^(@[^/]+\/)?[^/]*/.exec(specifier)?.[0] ?? ''

/** Imports that neither the function's folder nor the runtime can satisfy. */
function missingImports({ externals, directory }: Bundle): string[] {
  const missing = externals.filter(({ specifier, importer }) => {
    if (isBuiltin(specifier) || IN_RUNTIME.test(specifier) || /^[./]/.test(specifier)) return false
    if (existsSync(join(directory, 'node_modules', packageOf(specifier)))) return false
    // Packages often import optional ones that are not installed, as pg does with pg-native, and work without them.
    return isOwn(importer) || installedPackage(packageOf(specifier), dirname(importer))
  })
  return [...new Set(missing.map(({ specifier }) => packageOf(specifier)))]
}

/** The packages in the bundle that load a compiled addon, which esbuild leaves behind. */
function nativePackages({ kept }: Bundle): string[] {
  const folders = new Set(kept.flatMap((file) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? []))
  return [...folders].flatMap((folder) => {
    if (!existsSync(join(folder, 'package.json'))) return []
    const { name, dependencies, optionalDependencies } = manifestOf(folder)
    const hasLoader = Object.keys({ ...dependencies, ...optionalDependencies }).some((one) => ADDON_LOADER.test(one))
    return hasLoader || existsSync(join(folder, 'binding.gyp')) ? name : []
  })
}

/** The value of `emitDecoratorMetadata` in a tsconfig file or in those that it extends. */
function emitsMetadata(file: string): boolean | undefined {
  try {
    // A tsconfig file may have comments and trailing commas, which JavaScript allows and JSON does not.
    const config = runInNewContext(`(${readFileSync(file, 'utf8')}\n)`)
    const inherited = [config.extends ?? []].flat().map((base: string) => {
      const path = base.startsWith('.') || base.endsWith('.json') ? base : `${base}/tsconfig.json`
      return emitsMetadata(createRequire(file).resolve(path))
    })
    return config.compilerOptions?.emitDecoratorMetadata ?? inherited.findLast((value) => value !== undefined)
  } catch {
    // esbuild reports a file that cannot be read.
    return undefined
  }
}

function needsDecoratorMetadata(file: string, { bundling }: Bundle): boolean {
  if (!isOwn(file) || !/\.[cm]?tsx?$/.test(file) || !DECORATOR.test(readFileSync(file, 'utf8'))) return false
  const nearest = foldersAbove(dirname(file)).map((folder) => join(folder, 'tsconfig.json'))
  const config = bundling?.tsconfig ? resolve(bundling.tsconfig) : nearest.find(existsSync)
  return config !== undefined && emitsMetadata(config) === true
}

/** Call it while the bundle's folder exists. A layer may provide what an `external` finding misses. */
export function* bundleFindings(bundle: Bundle): Generator<Finding> {
  const { name } = bundle.description
  for (const missing of missingImports(bundle)) {
    const risk = `${name} imports ${missing}, which is not in its bundle, and it has no layer that could provide it.`
    yield ['external', `${risk} Ship the package with bundling: { nodeModules: ['${missing}'] }, in place of external.`]
  }
  for (const native of nativePackages(bundle)) {
    const risk = `${name} bundles ${native}, a native module whose binary cannot be bundled.`
    yield ['native-module', `${risk} Ship the package with bundling: { nodeModules: ['${native}'] }.`]
  }
  const decorated = bundle.kept.find((file) => needsDecoratorMetadata(file, bundle))
  if (decorated) {
    const risk = `${relative('.', decorated)} has decorators, but esbuild ignores emitDecoratorMetadata, so ${name} gets no type metadata.`
    yield [
      'decorator-metadata',
      `${risk} Name each type in its decorator, as in @inject(Orders), or compile with tsc first and point functions at the output.`,
    ]
  }
  for (const extra of bundle.otherHandlers) {
    const risk = `${relative('.', bundle.source)} also exports the handler "${extra}", but only the export "handler" is deployed.`
    yield ['undeployed-handler', `${risk} Move it to a file of its own.`]
  }
  for (const warning of bundle.warnings) yield ['bundle', `esbuild, bundling ${name}: ${warning}`]
}
