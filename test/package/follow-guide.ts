// Does what a guide tells its reader to do. docs/development.md describes how a guide marks its blocks.
import assert from 'node:assert/strict'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { codeBlocks, namedBlocks } from '../support/markdown.ts'
import { launch } from '../support/project.ts'
import { scratchFolder } from '../support/scratch.ts'
import { closedUrl, until } from '../support/wait.ts'
import { attempt } from './tools.ts'

/** A command, which may continue over several lines, and the output that the guide expects from it. */
const COMMAND = /^([^#\n](?:.*\\\n)*.*)\n(?:# → (.*))?/gm

function pasted(before, { file, place, code }) {
  if (!place) return code
  if (place === 'at the top') return code + before
  if (place === 'at the end') return before + code
  const [, marker] = /^below the line with "(.+)"$/.exec(place) ?? assert.fail(`${file}: unknown place "${place}"`)
  const lines = before.split(/^/m)
  assert.equal(lines.filter((line) => line.includes(marker)).length, 1, `${file} must have one line with ${marker}`)
  return lines.map((line) => (line.includes(marker) ? line + code : line)).join('')
}

/** Writes a guide's named blocks into a project. */
export function pasteFiles(page, root) {
  for (const block of namedBlocks(page)) {
    const path = join(root, block.file)
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, pasted(existsSync(path) ? readFileSync(path, 'utf8') : '', block))
  }
}

/** Runs a guide's `sh` blocks in order, as if in one terminal. The server gets a free port in place of 3000. */
export async function runCommands(page, root) {
  const PORT = new URL(await closedUrl()).port
  const script = codeBlocks(page, 'sh').join('').replaceAll(':3000', `:${PORT}`)
  const variables = join(scratchFolder(), 'variables.sh')
  writeFileSync(variables, '')
  const shell = (command) =>
    attempt(root, 'bash', '-ec', `. '${variables}'; set -a\n${command}\nexport -p > '${variables}'`)
  let server
  let isWaiting = false
  try {
    for (const [, command, expected = ''] of script.matchAll(COMMAND)) {
      const pattern = new RegExp(RegExp.escape(expected).replaceAll('…', '[^]*'))
      if (/^(npm run|npx middy-aspects) dev\b/.test(command)) {
        server = launch({ PORT, DATA_DIR: scratchFolder() }, { root, command: ['bash', '-c', command] })
        await server.said(/The API is at/)
        assert.doesNotMatch(server.output.stdout, /\[ack: /, 'the synth has a warning')
      } else if (isWaiting) {
        // The reader sleeps for a moment. A busy machine may need longer, so the next command is repeated instead.
        await until(`${command} to print ${expected}`, () => pattern.test(shell(command).stdout))
      } else if (!command.startsWith('sleep ')) {
        const { status, stdout, said } = shell(command)
        assert.ok(status === 0 && pattern.test(stdout), `${command}\nshould print: ${expected}\nprinted: ${said}`)
      }
      isWaiting = command.startsWith('sleep ')
    }
  } finally {
    await server?.interrupt()
  }
}
