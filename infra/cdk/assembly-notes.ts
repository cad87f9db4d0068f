import { mkdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { Stage, Token } from 'aws-cdk-lib'
import type { Construct } from 'constructs'
import { addFiles } from './bundling/files.ts'
import type { HandlerFunction } from './handler-function.ts'
import type { Bundle } from './handlers.ts'
import { API_METADATA, type ApiMetadata, digestOf, FUNCTION_METADATA, type FunctionMetadata } from './rebundle.ts'

/**
 * Writes the metadata and generated files that `rebundle` and the CLI read. They go into the cloud assembly, never into
 * the template.
 */
export class AssemblyNotes {
  readonly #generated: string
  readonly #folder: string

  /** @param files generated files, as JSON values by name */
  constructor(api: Construct, functions: string, files: Record<string, unknown>) {
    this.#generated = `middy-aspects.${api.node.addr}`
    this.#folder = join(Stage.of(api)?.outdir ?? 'cdk.out', this.#generated)
    mkdirSync(this.#folder, { recursive: true })
    for (const [name, value] of Object.entries(files)) writeFileSync(join(this.#folder, name), JSON.stringify(value))
    api.node.addMetadata(API_METADATA, {
      functions: resolve(functions),
      generated: this.#generated,
    } satisfies ApiMetadata)
  }

  /**
   * Adds a handler's `files` to its bundle, creates its function with `make`, and records how the function was built.
   */
  add(bundle: Bundle, make: () => HandlerFunction): HandlerFunction {
    const { source, bundling, environment = {}, cpu, description } = bundle
    const inputs = [...bundle.inputs, ...addFiles(bundle, this.#folder)]
    const handler = make()
    handler.function.node.defaultChild?.node.addMetadata(FUNCTION_METADATA, {
      name: description.name as string,
      kind: description.route ? 'endpoint' : 'consumer',
      source,
      cwd: process.cwd(),
      bundling,
      cpu,
      // Replace unresolved tokens, which CDK would otherwise write as CloudFormation intrinsic functions.
      environment: Object.fromEntries(
        Object.entries(environment).map(([name, value]) => [name, Token.isUnresolved(value) ? 'unresolved' : value]),
      ),
      generated: this.#generated,
      digest: digestOf(bundle),
      scopes: description.middlewares.flatMap(({ access }) => access?.scopes ?? []),
      roles: description.middlewares.flatMap(({ access }) => access?.roles ?? []),
      middlewares: description.runOrder ?? [],
      hides: description.middlewares.flatMap(({ hides = [] }) => hides),
      hidesValues: description.middlewares.some(({ hidesValues }) => hidesValues),
      inputs: inputs.filter((path) => !path.includes('node_modules')),
    } satisfies FunctionMetadata)
    return handler
  }
}
