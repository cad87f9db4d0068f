import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { homedir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'

const VERSION = '7.10.1'
const PACKAGES = ['prisma', '@prisma/client', '@prisma/adapter-pg']
const RUNTIME = [
  '@prisma/client',
  '@prisma/client-runtime-utils',
  '@prisma/adapter-pg',
  '@prisma/driver-adapter-utils',
  '@prisma/debug',
  'postgres-array',
]

/** Keeps Prisma's CLI from downloading an engine, and from checking for updates. */
const env = {
  ...process.env,
  PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false',
  CHECKPOINT_DISABLE: '1',
  PRISMA_HIDE_UPDATE_MESSAGE: '1',
}

/** Prisma is too large for `npm ci`. The first run installs it into the user's cache folder, and later runs reuse it. */
export async function installPrisma() {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'middy-aspects', `prisma-${VERSION}`)
  const marker = join(folder, 'installed')
  if (!existsSync(marker)) {
    mkdirSync(folder, { recursive: true })
    writeFileSync(join(folder, 'package.json'), '{}')
    const specs = PACKAGES.map((name) => `${name}@${VERSION}`)
    await promisify(execFile)('npm', ['install', '--ignore-scripts', '--no-audit', '--loglevel=error', ...specs], {
      cwd: folder,
      env,
    })
    writeFileSync(marker, '')
  }
  const modules = join(folder, 'node_modules')
  const generate = (cwd) =>
    promisify(execFile)(process.execPath, [join(modules, 'prisma/build/index.js'), 'generate'], { cwd, env })
  /** Only what a project needs at run time, so that it shares this repository's copy of pg with Prisma. */
  const copyInto = (project) =>
    Promise.all(
      RUNTIME.map((name) => cp(join(modules, name), join(project, 'node_modules', name), { recursive: true })),
    )
  return { copyInto, generate }
}
