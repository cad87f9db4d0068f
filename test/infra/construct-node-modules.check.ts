// Real sharp, which needs the npm registry, is in test/package/starter.check.ts.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { cpSync, readdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { Architecture } from 'aws-cdk-lib/aws-lambda'
import { described, folderOf, serviceOf } from '../support/construct.ts'
import { scratchFolder } from '../support/scratch.ts'

const packageAt = (folder, code, manifest = {}) => ({
  [`${folder}/package.json`]: JSON.stringify(manifest),
  [`${folder}/index.js`]: `module.exports = ${code}`,
})
const elf = (machine) => Buffer.concat([Buffer.from('\x7fELF', 'latin1'), Buffer.alloc(14), Buffer.of(machine, 0)])
const [ARM64, X64] = [elf(183), elf(62)]

function serviceWith(packages, props, prepare = () => {}) {
  const handler = `export const load = () => require('app')\n${described({ name: 'a' })}`
  const root = folderOf({ 'project/functions/a.ts': handler, ...packages })
  prepare(root)
  return serviceOf({}, (stack) => ({
    functions: join(root, 'project/functions'),
    bundling: { nodeModules: ['app'] },
    ...(typeof props === 'function' ? props(stack) : props),
  }))
}
const MODULES = 'project/node_modules'
const shipped = (service) => readdirSync(join(service.code('a'), 'node_modules'))

test('a package is shipped with the versions of its dependencies that it has in the project, also through links', () => {
  const store = `${MODULES}/.store/app/node_modules`
  const service = serviceWith(
    {
      ...packageAt(`${store}/app`, "[require('text'), require('old'), require('peer')].join()", {
        dependencies: { text: '2', old: '1' },
        peerDependencies: { peer: '1', absent: '1' },
      }),
      ...packageAt(`${store}/text`, "'text 2'", { dependencies: { app: '1' } }),
      ...packageAt(`${store}/old`, "'old with ' + require('text')", { dependencies: { text: '1' } }),
      ...packageAt(`${store}/old/node_modules/text`, "'text 1'"),
      ...packageAt(`${MODULES}/peer`, "'peer'"),
      ...packageAt(`${MODULES}/unrelated`, '1'),
    },
    {},
    (root) => symlinkSync(join(root, store, 'app'), join(root, MODULES, 'app'), 'junction'),
  )
  const deployed = scratchFolder()
  cpSync(service.code('a'), deployed, { recursive: true })
  const output = execFileSync(process.execPath, ['-p', 'require(process.argv[1]).load()', deployed], {
    encoding: 'utf8',
  })
  assert.equal(output.trim(), 'text 2,old with text 1,peer')
  assert.deepEqual([shipped(service), service.warnings()], [['app', 'old', 'peer', 'text'], []])
})

test("only the optional packages for the function's platform are shipped", () => {
  const variants = {
    'app-linux-arm64': { os: ['linux'], cpu: ['arm64'] },
    'app-linux-x64': { os: ['linux'], cpu: ['x64'], libc: ['glibc'] },
    'app-linux-x64-musl': { os: ['linux'], cpu: ['x64'], libc: ['musl'] },
    'app-darwin-arm64': { os: ['darwin'], cpu: ['arm64'] },
    posix: { os: ['!win32'] },
  }
  const optionalDependencies = Object.fromEntries(
    [...Object.keys(variants), 'app-win32-x64'].map((name) => [name, '1.0.0']),
  )
  const packages = Object.assign(
    packageAt(`${MODULES}/app`, '1', { optionalDependencies }),
    ...Object.entries(variants).map(([name, manifest]) => packageAt(`${MODULES}/${name}`, '1', manifest)),
  )
  assert.deepEqual(shipped(serviceWith(packages, {})), ['app', 'app-linux-arm64', 'posix'])
  const onX64 = { lambda: { architecture: Architecture.X86_64 } }
  assert.deepEqual(shipped(serviceWith(packages, onX64)), ['app', 'app-linux-x64', 'posix'])
})

test('a package that is missing, or that was compiled for another platform, stops the synth, but runs locally', () => {
  const compiled = { ...packageAt(`${MODULES}/app`, '1'), [`${MODULES}/app/build/addon.node`]: X64 }
  assert.throws(() => serviceWith({}, {}), /needs the package "app", which is not installed/)
  assert.throws(
    () =>
      serviceWith(compiled, {
        bundling: { nodeModules: ['app', '../app'] },
        lambda: { architecture: Architecture.X86_64 },
      }),
    /needs the package "\.\.\/app"/,
  )
  assert.throws(() => serviceWith(compiled, {}), /cannot ship app: .* no binary for Linux on arm64/)
  assert.deepEqual(shipped(serviceWith({ ...compiled, [`${MODULES}/app/prebuilds/arm.node`]: ARM64 }, {})), ['app'])
  assert.deepEqual(shipped(serviceWith(compiled, (stack) => stack.node.setContext('middy-aspects:local', 'on'))), [
    'app',
  ])
})
