import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { init } from '../../infra/cli/init.ts'
import { projectCopy } from '../support/project.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'

function folderWith(files) {
  const folder = scratchFolder()
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content)
  return folder
}

function failure(cwd, args, { root = PROJECT_ROOT, before = [] } = {}) {
  const env = { ...process.env, PORT: '0', DATA_DIR: scratchFolder(), DYNAMODB_ENDPOINT: '' }
  const command = [...before, join(root, 'infra/cli/main.ts'), ...args]
  const { status, stderr } = spawnSync(process.execPath, command, { cwd, env, encoding: 'utf8' })
  assert.equal(status, 1, stderr)
  return stderr.trim()
}

const INSTALLED = '{"dependencies":{"middy-aspects":"file:../some.tgz"}}'

test('init writes nothing if any of its files is taken', () => {
  for (const files of [
    { 'cdk.json': 'mine' },
    { '.gitignore': 'mine' },
    { functions: 'a file where a folder should be' },
    { 'package.json': '{}' },
    { 'package.json': '{"dependencies":{"middy-aspects":"1","zod":"4"}}' },
    { 'package.json': INSTALLED, 'README.md': 'mine' },
  ]) {
    const folder = folderWith(files)
    assert.throws(() => init(folder), /^Error: Nothing was written, because init would overwrite/)
    const left = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')])
    assert.deepEqual(Object.fromEntries(left), files)
  }
  const linked = scratchFolder()
  symlinkSync(join(scratchFolder(), 'absent'), join(linked, 'cdk.json'))
  assert.throws(() => init(linked), /overwrite cdk.json\./)
})

test('after `npm install` of the package into an empty folder, init keeps that source, and only runs once', () => {
  const folder = folderWith({ 'package.json': INSTALLED })
  assert.ok(init(folder).includes('.gitignore'))
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  assert.equal(dependencies['middy-aspects'], 'file:../some.tgz')
  assert.throws(() => init(folder), /overwrite .*package.json/)
})

test('what is missing is named in one line, with what to install', () => {
  const root = projectCopy()
  rmSync(join(root, 'node_modules'))
  mkdirSync(join(root, 'node_modules'))
  symlinkSync(join(PROJECT_ROOT, 'node_modules/jose'), join(root, 'node_modules/jose'), 'junction')
  assert.match(
    failure(root, ['dev'], { root }),
    /^[^\n]*: npm install --save-dev esbuild@0\.\d+ dynalite@4\.0\.0 swagger-ui-dist@\d+$/,
  )
  const pnpm = ['--import', 'data:text/javascript,process.env.npm_config_user_agent="pnpm/10"']
  assert.match(failure(root, ['dev'], { root, before: pnpm }), /: pnpm add --save-dev esbuild/)
  const old = ['--import', 'data:text/javascript,Object.defineProperty(process.versions,"node",{value:"22.2.10"})']
  assert.match(failure(root, ['dev'], { before: old }), /^[^\n]*Node 22\.3 or later, not 22\.2\.10.*save-dev node@24$/)
})

test('a slip in the command or the app gets a plain message', () => {
  const app = (command) => folderWith({ 'cdk.json': JSON.stringify({ app: command }) })
  const empty = scratchFolder()
  for (const [cwd, args, message] of [
    [empty, ['constructor'], /^There is no command "constructor"/],
    [empty, ['init', 'a', 'b'], /^Unexpected argument "b"/],
    [empty, ['openapi', '-c', 'stage'], /^--context takes NAME=VALUE/],
    [empty, ['openapi'], /has no cdk.json that names an app/],
    [app('echo broken && exit 1'), ['openapi'], /^The app does not synthesize: broken$/],
    [app('echo {} > $CDK_OUTDIR/manifest.json'), ['openapi'], /^The app has no EndpointApi\.$/],
  ])
    assert.match(failure(cwd, args), message)
})
