import { readdirSync, readFileSync, realpathSync } from 'node:fs'
import { join, relative } from 'node:path'
import type { Bundle } from '../handlers.ts'
import type { Finding } from './report.ts'

/** `export const handler = endpoint('GET /a'` and its variants. The group is the route, if it is a literal. */
const DEFINITION =
  /^(?:export default|(?:export )?const \w+[^=\n]*=)\s*(?:\w+\.)?(?:endpoint|consumer)\s*[(<]\s*(?:['"`]([^'"`$]+)['"`])?/gm

/** Tests, hidden files and anything whose name starts with `_` are left out on purpose. */
function sourceFiles(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (/^([._]|node_modules$|cdk\.out$|tests?$)|\.(d|test|spec)\.\w+$/.test(entry.name)) return []
    if (entry.isDirectory()) return sourceFiles(join(folder, entry.name))
    return entry.isFile() && /\.[cm]?[jt]sx?$/.test(entry.name) ? join(folder, entry.name) : []
  })
}

/**
 * Finds files under the functions folder that define a handler which no function serves. They are searched as text,
 * because loading shared code on its own could have side effects.
 * @param bundles those of every API in the app, since a subfolder may be another API's functions folder
 */
export function* undeployedHandlerFindings(folder: string, bundles: readonly Bundle[]): Generator<Finding> {
  // Without extensions, so that what tsc wrote beside a source counts as that source.
  const stem = (file: string): string => file.replace(/\.\w+$/, '')
  const sources = new Set(bundles.map(({ source }) => stem(realpathSync(source))))
  const imported = new Set(bundles.flatMap(({ inputs }) => inputs.map(stem)))
  const routes = new Set(bundles.map(({ description }) => description.route))
  for (const file of sourceFiles(realpathSync(folder))) {
    if (sources.has(stem(file))) continue
    const definitions = [...readFileSync(file, 'utf8').matchAll(DEFINITION)]
    if (definitions.every(([, route]) => imported.has(stem(file)) && (!route || routes.has(route)))) continue
    const risk = `${relative('.', file)} defines a handler that is not deployed: only the .ts and .js files directly in ${relative('.', folder) || '.'} become functions.`
    yield ['undeployed-handler', `${risk} Move it there, or add a file there with export { handler } from '…'.`]
  }
}
