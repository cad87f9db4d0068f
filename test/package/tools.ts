// For `npm run test:package`, which needs the npm registry and this repository's history.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { cpSync, globSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { OFFLINE_ENVIRONMENT } from '../../infra/local/offline.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

export const MANIFEST = JSON.parse(readFileSync(join(PROJECT_ROOT, 'package.json'), 'utf8'))

// What `npm run` and the test runner tell their own children would make an inner one act on this project.
for (const name of Object.keys(process.env))
  if (/^(npm_(package|lifecycle|command|config_(local_)?prefix)|INIT_CWD)/.test(name)) delete process.env[name]
Object.assign(process.env, OFFLINE_ENVIRONMENT, { npm_config_prefer_offline: 'true' })

export function attempt(cwd, command, ...args) {
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined }
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, env, encoding: 'utf8', maxBuffer: 1e8 })
  return { status, stdout, said: stdout + stderr }
}

export function run(...command) {
  const { status, stdout, said } = attempt(...command)
  assert.equal(status, 0, `${command.slice(1).join(' ')}\n${said}`)
  return stdout
}

/** A bare name gets the version that this project is tested with. */
export function install(cwd, ...names) {
  const { devDependencies } = MANIFEST
  run(
    cwd,
    'npm',
    'install',
    ...names.map((name) => (name in devDependencies ? `${name}@${devDependencies[name]}` : name)),
  )
}

export const bin = (root, name) => join(root, 'node_modules/.bin', name)

/** The path of the packed package: the run's shared one, or a new one if a file is run alone. */
export function packed() {
  if (!process.env.TEST_TARBALL) {
    const folder = scratchFolder()
    run(PROJECT_ROOT, 'npm', 'pack', '--pack-destination', folder)
    process.env.TEST_TARBALL = globSync(join(folder, '*.tgz'))[0]
  }
  return process.env.TEST_TARBALL
}

export const globalSetup = packed

/** Puts the handlers and the test that `init` writes into a project, each text through `change`. */
export function addOrders(root, change) {
  for (const folder of ['functions', 'test'])
    cpSync(join(PROJECT_ROOT, 'infra/cli/template', folder), join(root, folder), { recursive: true })
  for (const file of globSync(join(root, '{functions,test}/**/*.ts')))
    writeFileSync(file, change(readFileSync(file, 'utf8')))
}

/** What `tsc` says of some files under the strictest settings. */
export function typeErrors(root, files, { skipLibCheck = true, exactOptionalPropertyTypes = true } = {}) {
  const compilerOptions = {
    strict: true,
    noUncheckedIndexedAccess: true,
    exactOptionalPropertyTypes,
    verbatimModuleSyntax: true,
    module: 'nodenext',
    types: ['node'],
    noEmit: true,
    allowImportingTsExtensions: true,
    skipLibCheck,
  }
  writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
  return attempt(root, bin(root, 'tsc')).said
}
