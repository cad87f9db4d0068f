import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs'
import { dirname, join, posix, sep } from 'node:path'
import { pathToFileURL } from 'node:url'

const INLINE_MAP = /(?<=^\/\/# sourceMappingURL=data:application\/json;base64,)[\w+/=]+$/m

/** The folder that deployed source maps are relative to: the working directory, if the handler file is inside it. */
export function projectRootOf(source: string, cwd: string): string {
  const [file, folder] = [realpathSync(source), realpathSync(cwd)]
  return file.startsWith(folder + sep) ? folder : dirname(file)
}

/** A path that is the same on every machine, and that leads from `cdk.out/asset.…/` back to the file. */
function portablePath(file: URL, root: string): string {
  const path = posix.relative(pathToFileURL(root).pathname, file.pathname)
  // node_modules may be a link to a folder anywhere on the machine.
  return `../../${/node_modules\/.*/.exec(path)?.[0] ?? path}`
}

/**
 * esbuild writes each source's path relative to the temporary output folder. Such a path reveals where the project is
 * on the developer's machine, and changes the asset's hash. This replaces those paths.
 * @param root the project's folder, for a deployed bundle. Without it the paths become absolute, for local debugging.
 */
export function relocateSourceMap(directory: string, root: string | undefined): void {
  const bundle = join(directory, 'index.js')
  function relocated(json: string): string {
    const map: { sources: string[] } = JSON.parse(json)
    const sources = map.sources.map((source) => {
      // Generated modules, such as `<define:BUILD>`, have names rather than paths.
      if (!/^(\.\.\/|\/|file:)/.test(source)) return source
      const url = new URL(source, pathToFileURL(bundle))
      return root ? portablePath(url, root) : url.href
    })
    return JSON.stringify({ ...map, sources })
  }

  if (existsSync(`${bundle}.map`)) writeFileSync(`${bundle}.map`, relocated(readFileSync(`${bundle}.map`, 'utf8')))
  const code = readFileSync(bundle, 'utf8')
  const changed = code.replace(INLINE_MAP, (map) =>
    Buffer.from(relocated(Buffer.from(map, 'base64').toString())).toString('base64'),
  )
  if (changed !== code) writeFileSync(bundle, changed)
}
