import { type ChildProcess, fork } from 'node:child_process'
import { extname } from 'node:path'
import type { Rebundled } from '../../cdk/rebundle.ts'
import type { FunctionSpec } from '../cloud/functions.ts'
import { OFFLINE_ENVIRONMENT } from '../offline.ts'
import type { Reply } from './bundler-process.ts'

const ENTRY = new URL(`bundler-process${extname(import.meta.url)}`, import.meta.url)
/** A time limit, so that top-level code which hangs does not block all later reloads. */
const LIMIT_MS = 60_000

function start(): ChildProcess {
  const env = { ...process.env, ...OFFLINE_ENVIRONMENT }
  return fork(ENTRY, { env, execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] })
}

/**
 * Rebundles functions without a synth. Each rebundle runs in a fresh process, which is started in advance to save time.
 */
export class Bundler {
  #child = start()
  #closed = false

  async bundle(functions: FunctionSpec[]): Promise<Rebundled[]> {
    if (!this.#child.connected) this.#child = start()
    const child = this.#child
    const timer = setTimeout(() => child.kill('SIGKILL'), LIMIT_MS)
    const reply = await new Promise<Reply>((resolve) => {
      const ended = (): void => resolve({ error: 'A handler did not finish loading.' })
      child.once('message', resolve).once('close', ended).once('error', ended).send(functions)
    })
    clearTimeout(timer)
    if (!this.#closed) this.#child = start()
    if ('error' in reply) throw new Error(reply.error)
    return reply.bundles
  }

  async close(): Promise<void> {
    this.#closed = true
    if (this.#child.kill('SIGKILL')) await new Promise((resolve) => this.#child.once('exit', resolve))
  }
}
