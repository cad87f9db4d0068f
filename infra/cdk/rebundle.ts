// The construct's metadata in a cloud assembly, and rebundling from it. This file must not load aws-cdk-lib.
import { createHash } from 'node:crypto'
import { dirname, join } from 'node:path'
import { addFiles } from './bundling/files.ts'
import { type Bundle, bundleHandlers, type Recipe } from './handlers.ts'
import { describeApi } from './openapi.ts'

/** The type of the metadata entry at the path of each `EndpointApi`. */
export const API_METADATA = 'middy-aspects:api'

export interface ApiMetadata {
  /** The folder of handler files. */
  functions: string
  /** The folder with `openapi.json` and `routes.json`, relative to the assembly. */
  generated: string
}

/** The type of the metadata entry at the path of each function's resource, beside its logical id. */
export const FUNCTION_METADATA = 'middy-aspects:function'

export interface FunctionMetadata extends Recipe, Pick<ApiMetadata, 'generated'> {
  name: string
  kind: 'endpoint' | 'consumer'
  /** The folder that the paths in `bundling` are relative to. */
  cwd: string
  digest: string
  /** The scopes and roles that its middlewares ask for. */
  scopes: string[]
  roles: string[]
  /** For the local console: the middlewares' names, outermost first, and what the handler's logs leave out. */
  middlewares: string[]
  hides: string[]
  hidesValues: boolean
  /** The bundle's source files, except those of installed packages. */
  inputs: string[]
}

/** A hash of everything in a handler's description that the template or the OpenAPI document depends on. */
export function digestOf({ source, description }: Bundle): string {
  const facts = [
    { ...description, middlewares: description.middlewares.map(({ schemas: _, ...plain }) => plain) },
    description.middlewares.map(({ warning }) => warning?.(description)),
    describeApi([description], { info: { title: '', version: '' }, from: dirname(source) }),
  ]
  return createHash('sha256').update(JSON.stringify(facts)).digest('hex')
}

export interface Rebundled {
  /** The function's new code, in a folder under `outdir`. */
  directory: string
  /**
   * Whether the handler's description is unchanged. If it has changed, the template is out of date and needs a synth.
   */
  sameDescription: boolean
  /** The bundle's source files. */
  inputs: string[]
}

/** Rebundles some functions of one API in one build, as the synth did. Their top-level code runs in this process. */
export function rebundle(functions: readonly FunctionMetadata[], assembly: string, outdir: string): Rebundled[] {
  return bundleHandlers(functions, outdir, functions[0]?.cwd).map((bundle, index) => {
    const { generated, digest } = functions[index] as FunctionMetadata
    const inputs = [...bundle.inputs, ...addFiles(bundle, join(assembly, generated))]
    return { directory: bundle.directory, sameDescription: digestOf(bundle) === digest, inputs }
  })
}
