import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { readAssembly, type Selection, type StackSpec } from './assembly.ts'
import { readEnvFile } from './env-file.ts'
import type { ServerFlags } from './flags.ts'
import { DEBUG_TIMEOUT_SECONDS, openInspector } from './inspect.ts'
import { readable } from './readable-log.ts'
import { Reloader } from './reload/reloader.ts'
import { LocalServer } from './server.ts'
import { synthesize } from './synthesize.ts'

export interface DevOptions extends Selection, ServerFlags {
  /** The folder with `cdk.json`. */
  root: string
  watch: boolean
  context?: Record<string, string>
  /** The name of the first table, in place of its logical id. */
  tableName?: string
  /** Called once the server is ready. Returns the lines to print. `isNew` is true if a table has just been created. */
  greet(served: { url: string; stack: StackSpec; isNew: boolean }): Promise<string[]>
}

function log(line: string): void {
  const shown = process.stdout.isTTY ? readable(line) : line
  if (shown !== undefined) console.log(shown)
}

/** Prints plain text on a terminal, and otherwise a JSON line like those of the functions. */
function say(message: string, level = 'INFO'): void {
  console.log(process.stdout.isTTY ? message : JSON.stringify({ level, message }))
}

/** Serves a CDK app until the process is told to stop, and then ends the process. */
export async function dev(options: DevOptions): Promise<void> {
  const { root, watch, tableName, greet, port, inspectPort, slowRetries, stacks, keys } = options
  const isDebugging = inspectPort !== undefined
  const context = { ...options.context, ...(isDebugging && { 'middy-aspects:local': 'debug' }) }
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
    const outdir = mkdtempSync(join(tmpdir(), 'middy-aspects-'))
    assemblies.push(outdir)
    const printed = await synthesize(root, outdir, { context, signal, quick: true })
    // Lets a bundle find the packages that Lambda or a layer would provide.
    if (existsSync(join(root, 'node_modules')))
      symlinkSync(join(root, 'node_modules'), join(outdir, 'node_modules'), 'junction')
    const stack = readAssembly(outdir, tableName, { stacks, keys })
    for (const note of [printed || [], stack.notes].flat()) {
      if (!noted.has(note)) say(note, 'WARN')
      noted.add(note)
    }
    return stack
  }

  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0))
  // The reader of the output has gone, as after `npm start | head`.
  process.stdout.on('error', () => stop(0))

  try {
    const { DATA_DIR, DYNAMODB_ENDPOINT } = process.env
    const local = await LocalServer.open({
      port,
      slowRetries,
      timeoutSeconds: isDebugging ? DEBUG_TIMEOUT_SECONDS : undefined,
      dataDir: DATA_DIR ? resolve(DATA_DIR) : join(root, '.local'),
      dynamodbEndpoint: DYNAMODB_ENDPOINT || undefined,
      log,
    })
    server = local
    const deploy = (stack: StackSpec): Promise<boolean> => local.deploy(stack, readEnvFile(root))
    if (isDebugging) say(`A debugger can attach to 127.0.0.1:${openInspector(inspectPort)}. Functions do not time out.`)
    if (watch) {
      reloader = new Reloader({
        root,
        synthesize: build,
        deploy,
        say,
        fail: ({ message }) => console.error(`${message}\nThe last good build is still being served.`),
      })
    }
    say('Synthesizing the app…')
    const stack = await build(stopping.signal)
    const isNew = await deploy(stack)
    for (const line of await greet({ url: local.url, stack, isNew })) say(line)
    reloader?.follow(stack)
  } catch (error) {
    if (!stopping.signal.aborted) console.error((error as Error).message)
    await stop(1)
  }
}
