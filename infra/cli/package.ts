import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export interface Manifest {
  name: string
  version: string
  files: string[]
  engines: { node: string }
  devDependencies: Record<string, string>
}

function packageAbove(path: string): string {
  return existsSync(join(path, 'package.json')) ? path : packageAbove(dirname(path))
}

/** The root folder of the running package, whether it is compiled or run from source. */
export const PACKAGE_ROOT: string = packageAbove(dirname(fileURLToPath(import.meta.url)))

export const MANIFEST: Manifest = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'))

const OLDEST_NODE = MANIFEST.engines.node.replace('>=', '')

/** Whether the running Node is older than the package supports. `init` still works on it. */
export const IS_NODE_TOO_OLD: boolean = process.versions.node.localeCompare(OLDEST_NODE, 'en', { numeric: true }) < 0

function isMissing(name: string): boolean {
  try {
    import.meta.resolve(name)
    return false
  } catch {
    return true
  }
}

/**
 * Throws an error that says what to install, if Node is too old or a required package is missing.
 * @param wanted packages that the command can do without, and that are named only along with others
 */
export function requireTools(command: string, needed: string[], wanted: string[] = []): void {
  if (!IS_NODE_TOO_OLD && !needed.some(isMissing)) return
  const names = [...(IS_NODE_TOO_OLD ? ['node'] : []), ...[...needed, ...wanted].filter(isMissing)]
  const specs = names.map((name) => `${name}@${MANIFEST.devDependencies[name]?.replace(/^\^(0\.\d+|\d+).*/, '$1')}`)
  const what = IS_NODE_TOO_OLD
    ? `Node ${OLDEST_NODE} or later, not ${process.versions.node}. To give this project its own`
    : 'more packages'
  // npm would replace the node_modules that pnpm has laid out.
  const install = process.env.npm_config_user_agent?.startsWith('pnpm') ? 'pnpm add' : 'npm install'
  throw new Error(`middy-aspects ${command} needs ${what}: ${install} --save-dev ${specs.join(' ')}`)
}
