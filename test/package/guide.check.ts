// Runs the README's guide as it is written, but on a free port.
import assert from 'node:assert/strict'
import { cpSync, globSync, mkdirSync, readFileSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import { after, test } from 'node:test'
import { codeBlocks } from '../support/markdown.ts'
import { launch } from '../support/project.ts'
import { PROJECT_ROOT } from '../support/root.ts'
import { scratchFolder } from '../support/scratch.ts'
import { closedUrl } from '../support/wait.ts'
import { packed, run } from './tools.ts'

const parent = scratchFolder()
const root = join(parent, 'orders')
mkdirSync(root)
cpSync(packed(), join(parent, basename(packed())))
// The machine's own Node, whichever it is, rather than this project's.
process.env.PATH = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes('node_modules'))
  .join(delimiter)
const PORT = new URL(await closedUrl()).port

const blocks = codeBlocks(join(PROJECT_ROOT, 'README.md'), 'sh')
const guide = blocks.slice(blocks.findIndex((block) => block.includes('middy-aspects init'))).join('')
const steps = [...guide.replaceAll(':3000', `:${PORT}`).matchAll(/^([^#\n].*)\n(?:# → (.*))?/gm)]
let server
after(() => server?.interrupt())

test('each step of the guide works, and prints what the guide says', async () => {
  let variables = ''
  // What each `sleep` of the guide waits for.
  const awaited = [/"message":"response"(?=.*"loggedApiName":"shipOrder")/, /Reloaded getOrder/]
  for (const [, command, expected] of steps) {
    const output = () => run(root, 'bash', '-ec', variables + command)
    if (command.includes('middy-aspects dev')) {
      server = launch({ PORT, DATA_DIR: '' }, { root, command: ['bash', '-c', command] })
      await server.said(/The API is at/)
    } else if (/^\w+=/.test(command)) variables += `${command}\n`
    else if (command.startsWith('sleep')) await server.said(awaited.shift())
    else if (!expected) output()
    else assert.match(output(), new RegExp(RegExp.escape(expected).replaceAll('…', '.*')), command)
  }
  assert.equal(steps.filter(([, , expected]) => expected).length, 3)
  assert.equal(server.output.stdout.match(/Synthesizing/g).length, 1, 'neither the edit nor cdk synth brought a synth')
})

test('it leaves a template with the four functions, an OpenAPI document, and types that hold', () => {
  const read = (file) => JSON.parse(readFileSync(join(root, file), 'utf8'))
  const { Resources } = read('cdk.out/Orders.template.json')
  assert.equal(Object.values(Resources).filter(({ Type }) => Type === 'AWS::Lambda::Function').length, 4)
  assert.deepEqual(Object.keys(read('openapi.json').paths), ['/orders', '/orders/{id}'])
  run(root, 'npm', 'run', 'check')
})

test("the server's parts are in no bundle", () => {
  const bundles = globSync(join(root, 'cdk.out/asset.*/index.js'))
  assert.equal(bundles.length, 4)
  for (const bundle of bundles)
    assert.doesNotMatch(readFileSync(bundle, 'utf8'), /dynalite|JOSE|swagger|esbuild|_local|croner/)
})

test('the installed package has the console, and the project has its launch configuration', async () => {
  for (const file of ['', 'console/main.js', 'console/main.css', 'console/icon.svg'])
    assert.equal((await fetch(`http://127.0.0.1:${PORT}/_local/${file}`)).status, 200, file)
  assert.equal(JSON.parse(readFileSync(join(root, '.vscode/launch.json'), 'utf8')).configurations[0].port, 9229)
  assert.match(readFileSync(join(root, '.gitignore'), 'utf8'), /^\.env\.local$/m)
})
