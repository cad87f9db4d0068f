import { execSync } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
} from 'node:fs'
import { dirname, join } from 'node:path'

/** The fields of a package.json that matter for shipping the package. */
export interface Manifest {
  name: string
  dependencies?: Record<string, string>
  optionalDependencies?: Record<string, string>
  peerDependencies?: Record<string, string>
  os?: string | string[]
  cpu?: string | string[]
  libc?: string | string[]
}

export const PACKAGE_NAME = /^(@\w[\w.-]*\/)?\w[\w.-]*$/

export function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
}

/** A folder and each of its parents, nearest first. */
export function foldersAbove(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersAbove(dirname(folder))]
}

/** The real folder of the package that code in `from` would import by this name, if it is installed. */
export function installedPackage(name: string, from: string): string | undefined {
  const found = foldersAbove(from)
    .map((folder) => join(folder, 'node_modules', name))
    .find((folder) => existsSync(join(folder, 'package.json')))
  return found && realpathSync(found)
}

/**
 * Downloads one package, without its dependencies and without running its scripts, and returns its folder. npm runs in
 * the project, so its registry settings apply. The result is kept in `node_modules/.cache`.
 */
export function downloadPackage(name: string, version: string, project: string): string {
  // Both go into a shell command, which npm needs on Windows.
  if (!PACKAGE_NAME.test(name) || !/^[\w.~^+:@/-]+$/.test(version))
    throw new Error(`${name}@${version} cannot be downloaded. Install it in the project.`)
  const cache = join(project, 'node_modules/.cache/middy-aspects')
  const folder = join(cache, encodeURIComponent(`${name}@${version}`))
  if (existsSync(folder)) return folder
  mkdirSync(cache, { recursive: true })
  const temporary = mkdtempSync(join(cache, 'download-'))
  try {
    const env = { ...process.env, npm_config_pack_destination: temporary }
    execSync(`npm pack "${name}@${version}" --ignore-scripts --loglevel=error`, { cwd: project, env, stdio: 'pipe' })
    const unpacked = join(temporary, 'package')
    const [tarball] = readdirSync(temporary)
    mkdirSync(unpacked)
    execSync(`tar -xzf "../${tarball}" --strip-components=1`, { cwd: unpacked, stdio: 'pipe' })
    // Moved in one step, so that an interrupted download is never taken for a complete one.
    renameSync(unpacked, folder)
  } catch (cause) {
    // Another synth may have downloaded it meanwhile.
    if (!existsSync(folder))
      throw new Error(`${name}@${version} could not be downloaded: ${(cause as Error).message}`, { cause })
  } finally {
    rmSync(temporary, { recursive: true, force: true })
  }
  return folder
}
