import { cpSync, globSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { localToken } from '../../infra/local/token-client.ts'
import { clientOf } from './api.ts'
import { fromSource } from './markdown.ts'
import { launch } from './project.ts'
import { PROJECT_ROOT } from './root.ts'
import { scratchFolder } from './scratch.ts'

/** The project that `init` writes, plus `files`. It imports this repository's sources, which spares an install. */
export function starterProject(files = {}) {
  const root = scratchFolder()
  cpSync(join(PROJECT_ROOT, 'infra/cli/template'), root, { recursive: true })
  for (const [name, text] of Object.entries({ 'package.json': '{"type":"module"}', ...files }))
    writeFileSync(join(root, name), text, { flag: 'a' })
  for (const file of globSync(join(root, '**/*.ts'))) writeFileSync(file, fromSource(readFileSync(file, 'utf8')))
  symlinkSync(join(PROJECT_ROOT, 'node_modules'), join(root, 'node_modules'), 'junction')
  return root
}

/** Runs `middy-aspects dev` in a project, and waits until it serves. `call` has an admin's token. */
export async function runDev(root, { args = [], nodeArgs = [], environment = {} } = {}) {
  const command = [process.execPath, ...nodeArgs, join(PROJECT_ROOT, 'infra/cli/main.ts'), 'dev', ...args]
  const server = launch(environment, { root, command })
  try {
    const [, url] = await server.said(/The API is at ([^,]+)/)
    return { ...server, url, call: clientOf(url, await localToken(url)) }
  } catch (error) {
    await server.interrupt()
    throw error
  }
}
