import { cpSync, readFileSync, statSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, dirname, join, normalize, resolve } from 'node:path'
import type { HandlerDescription } from '../../../middleware/core/description.ts'
import { SUBSCRIBERS_FILE } from '../../../middleware/stores/sqs/deployment.ts'
import { isSender, participantOf } from '../messaging/topology.ts'

/** The files that the construct generates for each API. A handler may list them in its `files` option. */
const GENERATED = ['openapi.json', 'routes.json', SUBSCRIBERS_FILE]

/** Matches `new URL('./a.html', import.meta.url)` and `join(import.meta.dirname, 'a.html')`. */
const FILE_REFERENCE =
  /new URL\(\s*['"`]([^'"`$]+)['"`],\s*import\.meta\.url|(?:import\.meta\.dirname|__dirname),\s*['"`]([^'"`$]+)['"`]\s*\)/g

/**
 * Copies the files that the project's modules refer to by relative path into the bundle's folder. After bundling, such
 * paths are relative to `index.js`. Returns the paths of the original files.
 */
export function addReferencedFiles(directory: string, inputs: readonly string[]): string[] {
  const copied = new Map<string, string>()
  for (const input of inputs.filter((path) => /\.[cm]?[jt]sx?$/.test(path) && !path.includes('node_modules'))) {
    for (const [, asUrl, asPath] of readFileSync(input, 'utf8').matchAll(FILE_REFERENCE)) {
      const name = normalize(asUrl ?? asPath ?? '')
      const original = resolve(dirname(input), name)
      // Skip `.` and `..`, which refer to the module's folder rather than to a file.
      if (!/[^./\\]/.test(name) || original === name || !statSync(original, { throwIfNoEntry: false })) continue
      const taken = /^(index\.js|package\.json)$/.test(name) || (copied.get(name) ?? original) !== original
      if (taken || name.startsWith('..')) {
        throw new Error(
          `${input} reads ${name}, which cannot have that place beside its bundle. ` +
            'Import the file, or put it in or below the folder of that module under a name of its own.',
        )
      }
      cpSync(original, join(directory, name), { recursive: true, dereference: true })
      copied.set(name, original)
    }
  }
  return [...copied.values()]
}

/**
 * Puts a handler's `files` beside its bundle. Returns the paths of the originals, except for generated files.
 * @param generated the folder that holds the API's generated files
 */
export function addFiles(
  { source, directory, description }: { source: string; directory: string; description: HandlerDescription },
  generated: string,
): string[] {
  const implied = isSender(participantOf({ source, description })) ? [SUBSCRIBERS_FILE] : []
  return [...(description.files ?? []), ...implied].flatMap((file) => {
    const isGenerated = GENERATED.includes(file)
    const original = isGenerated ? join(generated, file) : createRequire(source).resolve(file)
    cpSync(original, join(directory, basename(file)), { dereference: true })
    return isGenerated ? [] : original
  })
}
