// The starter under each package manager, with a native module added as the construct's page describes.
import assert from 'node:assert/strict'
import { cpSync, globSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { describe, test } from 'node:test'
import { localToken } from '../../infra/local/token-client.ts'
import { httpEvent } from '../../middleware/testing/index.ts'
import { clientOf } from '../support/api.ts'
import { launch } from '../support/project.ts'
import { scratchFolder } from '../support/scratch.ts'
import { attempt, bin, install, packed, run } from './tools.ts'

const tools = scratchFolder()
writeFileSync(join(tools, 'package.json'), '{"private":true,"allowScripts":{"node":true,"pnpm":true}}')
// Node 20 is the oldest from which the README says that a project can be started.
install(tools, 'pnpm@12', 'node@20')
const tarball = packed()
const machine = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'))
process.env.PATH = [bin(tools, ''), ...machine].join(delimiter)

const thumbnail = (name) => `import { endpoint } from 'middy-aspects'
import sharp from 'sharp'

export const handler = endpoint('GET /${name}', { name: '${name}', open: true }).handler(async () => {
  const image = sharp({ create: { width: 64, height: 32, channels: 3, background: 'red' } })
  const { width, height, format } = await sharp(await image.png().toBuffer()).resize(16).webp().toBuffer({ resolveWithObject: true }).then(({ info }) => info)
  return { width, height, format }
})`
const THUMBNAIL = { width: 16, height: 8, format: 'webp' }
const OVERRIDES = `overrides: {
    arm64: { bundling: { nodeModules: ['sharp'] } },
    x64: { bundling: { nodeModules: ['sharp'] }, lambda: { architecture: Architecture.X86_64 } },
  },`

/** The folder of a function's code in `cdk.out`. */
function codeOf(root, name) {
  const { Resources } = JSON.parse(readFileSync(join(root, 'cdk.out/Orders.template.json'), 'utf8'))
  const { Properties } = Object.values(Resources).find((one) => one.Properties?.Description === `GET /${name}`)
  return join(root, `cdk.out/asset.${Properties.Code.S3Key.replace('.zip', '')}`)
}

for (const [manager, exec] of [
  ['npm', ['npx']],
  ['pnpm', ['pnpm', 'exec']],
]) {
  describe(`the starter under ${manager}`, () => {
    const root = join(scratchFolder(), 'orders')
    function quietly(...command) {
      const { status, said } = attempt(root, ...command)
      assert.equal(status, 0, said)
      assert.doesNotMatch(said, /EBADENGINE|unsupported engine|feature flag|ignored build scripts|middy-aspects:/i)
    }

    test('it installs, passes its tests and synthesizes, without a warning about engines or feature flags', () => {
      mkdirSync(root)
      quietly('npx', '--yes', '--loglevel=error', '--package', tarball, 'middy-aspects', 'init')
      quietly(manager, 'install')
      quietly(manager, 'test')
      quietly(manager, 'run', 'check')
      quietly(...exec, 'cdk', 'synth', '--strict')
    })

    test("sharp is shipped with the binaries for each function's architecture, and runs away from the project", () => {
      run(root, manager, 'add', 'sharp@0.35')
      for (const name of ['arm64', 'x64']) writeFileSync(join(root, `functions/${name}.ts`), thumbnail(name))
      const app = readFileSync(join(root, 'infra/app.ts'), 'utf8').replace(/^ {2}functions:/m, `  ${OVERRIDES}\n$&`)
      writeFileSync(join(root, 'infra/app.ts'), `import { Architecture } from 'aws-cdk-lib/aws-lambda'\n${app}`)
      quietly(...exec, 'cdk', 'synth', '--strict')

      for (const [cpu, elfMachine] of Object.entries({ arm64: 183, x64: 62 })) {
        const code = codeOf(root, cpu)
        const binaries = globSync(join(code, 'node_modules/**/*.{node,so.*}'))
        assert.deepEqual(
          binaries.map((file) => readFileSync(file).readUInt16LE(18)),
          [elfMachine, elfMachine],
        )
        assert.deepEqual(
          readdirSync(join(code, 'node_modules/@img')).filter((name) => name.startsWith('sharp')),
          [`sharp-libvips-linux-${cpu}`, `sharp-linux-${cpu}`],
        )
      }
      // Only Linux can run the deployed binaries, and only those of its own architecture.
      if (process.platform !== 'linux') return
      const deployed = scratchFolder()
      cpSync(codeOf(root, process.arch), deployed, { recursive: true })
      const script =
        "require('./index.js').handler(JSON.parse(process.argv[1]), {}).then(({ body }) => console.log(body))"
      const output = run(deployed, process.execPath, '-e', script, JSON.stringify(httpEvent(`GET /${process.arch}`)))
      assert.deepEqual(JSON.parse(output.trim().split('\n').at(-1)), THUMBNAIL)
    })

    test('dev serves it, with sharp in both functions, also after a reload', async (t) => {
      const server = launch({}, { root, command: [manager, 'run', 'dev'] })
      t.after(server.interrupt)
      const [, url] = await server.said(/The API is at (http:[\w/.:]+\d)/)
      const call = clientOf(url, await localToken(url))
      assert.equal((await call('POST /orders', { body: { id: 'A1', item: 'tea', quantity: 2 } })).status, 201)
      for (const name of ['arm64', 'x64']) assert.deepEqual((await call(`GET /${name}`)).body, THUMBNAIL)
      for (const width of [8, 4]) {
        const from = server.output.stdout.length
        for (const name of ['arm64', 'x64'])
          writeFileSync(join(root, `functions/${name}.ts`), thumbnail(name).replace('resize(16)', `resize(${width})`))
        await server.said(/Reloaded.*x64/, from)
        assert.equal((await call('GET /x64')).body.width, width)
      }
    })
  })
}
