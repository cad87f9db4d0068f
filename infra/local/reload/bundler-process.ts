// The entry point of the process that rebundles functions. It exits afterwards, which also stops anything that the
// handlers' top-level code has started.
import { mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { transformSync } from 'esbuild'
import { type Rebundled, rebundle } from '../../cdk/rebundle.ts'
import type { FunctionSpec } from '../cloud/functions.ts'

export type Reply = { bundles: Rebundled[] } | { error: string }

/** Bundles the functions of one API in one build, so that their shared modules are parsed only once. */
function bundleTogether(functions: FunctionSpec[]): [FunctionSpec, Rebundled][] {
  const { assembly } = functions[0] as FunctionSpec
  const bundles = rebundle(
    functions.map(({ metadata }) => metadata),
    assembly,
    mkdtempSync(join(assembly, 'again-')),
  )
  return functions.map((spec, index) => [spec, bundles[index] as Rebundled])
}

function work(functions: FunctionSpec[]): Reply {
  try {
    const apis = Map.groupBy(functions, ({ assembly, metadata }) => join(assembly, metadata.generated))
    const bundles = new Map([...apis.values()].flatMap(bundleTogether))
    return { bundles: functions.map((spec) => bundles.get(spec) as Rebundled) }
  } catch (error) {
    return { error: (error as Error).message }
  }
}

process.once('message', (functions: FunctionSpec[]) => process.send?.(work(functions), () => process.exit()))
// Start esbuild now, so that it is ready when a file changes.
transformSync('')
