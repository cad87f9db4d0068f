import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { readAssembly, type Selection, type StackSpec } from './assembly.ts'
import { readable } from './readable-log.ts'
import { Reloader } from './reload/reloader.ts'
import { LocalServer } from './server.ts'
import { synthesize } from './synthesize.ts'

export interface DevOptions extends Selection {
  /** The folder with `cdk.json`. */
  root: string
  watch: boolean
  context?: Record<string, string>
  /** For the first table. */
  tableName?: string
  /** Runs once it serves, and gives the lines that tell a user so. */
  greet(served: { url: string; stack: StackSpec; isNew: boolean }): Promise<string[]>
}

function log(line: string): void {
  const shown = process.stdout.isTTY ? readable(line) : line
  if (shown !== undefined) console.log(shown)
}

/** On a terminal, for a person. Otherwise, a JSON line like the functions' own. */
function say(message: string, level = 'INFO'): void {
  console.log(process.stdout.isTTY ? message : JSON.stringify({ level, message }))
}

function readPort(): number {
  const { PORT } = process.env
  const port = Number(PORT || 3000)
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new Error(`PORT must be a number up to 65535, not "${PORT}".`)
  return port
}

/** Serves a CDK app until the process is told to stop, and then ends the process. */
export async function dev({ root, watch, context, tableName, greet, ...selection }: DevOptions): Promise<void> {
  const stopping = new AbortController()
  const assemblies: string[] = []
  const noted = new Set<string>()
  let server: LocalServer | undefined
  let reloader: Reloader | undefined

  async function stop(code: number): Promise<void> {
    if (stopping.signal.aborted) return
    stopping.abort()
    await Promise.all([reloader?.close(), server?.close()])
    for (const folder of assemblies) rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
    process.exit(code)
  }

  async function build(signal: AbortSignal): Promise<StackSpec> {
    // As deep as the folder in which the construct bundles, so that the paths in source maps hold.
    const outdir = mkdtempSync(join(tmpdir(), 'middy-aspects-'))
    assemblies.push(outdir)
    await synthesize(root, outdir, { context, signal, quick: true })
    // Where a bundle finds what Lambda or a layer would provide.
    if (existsSync(join(root, 'node_modules')))
      symlinkSync(join(root, 'node_modules'), join(outdir, 'node_modules'), 'junction')
    const stack = readAssembly(outdir, tableName, selection)
    for (const note of stack.notes) {
      if (!noted.has(note)) say(note, 'WARN')
      noted.add(note)
    }
    return stack
  }

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0))
  // A reader that has gone, as after `npm start | head`.
  process.stdout.on('error', () => stop(0))

  try {
    const { DATA_DIR, DYNAMODB_ENDPOINT } = process.env
    const local = await LocalServer.open({
      port: readPort(),
      dataDir: DATA_DIR ? resolve(DATA_DIR) : join(root, '.local'),
      dynamodbEndpoint: DYNAMODB_ENDPOINT || undefined,
      log,
    })
    server = local
    if (watch) {
      reloader = new Reloader({
        root,
        synthesize: build,
        deploy: (stack) => local.deploy(stack),
        say,
        fail: ({ message }) => console.error(`${message}\nThe last good build is still being served.`),
      })
    }
    say('Synthesizing the app…')
    const stack = await build(stopping.signal)
    const isNew = await local.deploy(stack)
    for (const line of await greet({ url: local.url, stack, isNew })) say(line)
    reloader?.follow(stack)
  } catch (error) {
    if (!stopping.signal.aborted) console.error((error as Error).message)
    await stop(1)
  }
}
