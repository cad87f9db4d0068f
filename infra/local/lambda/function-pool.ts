import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { extname } from 'node:path'
import { createInterface } from 'node:readline'
import { Worker } from 'node:worker_threads'
import { transformSync } from 'esbuild'
import type { FunctionSpec } from '../cloud/functions.ts'
import { OFFLINE_ENVIRONMENT } from '../offline.ts'
import type { Outcome, Task } from './runtime.ts'

/** Lambda's limit on an event and on a result. */
export const MAX_PAYLOAD_BYTES: number = 6 * 1024 * 1024

/** Lambda would start more. Here further calls wait, so that a burst cannot exhaust the machine. */
const MAX_WORKERS = 12

/** Compiled once here. A worker that read the TypeScript itself would spend most of its start on loading Node's stripper. */
const RUNTIME = transformSync(readFileSync(new URL(`runtime${extname(import.meta.url)}`, import.meta.url)), {
  loader: 'ts',
  format: 'cjs',
}).code

/** Workers start one after another. Many at once would starve the database, and its callers would time out. */
let loading: Promise<unknown> = Promise.resolve()

function loaded(worker: Worker): Promise<unknown> {
  return new Promise((resolve) => {
    worker.once('message', resolve).once('exit', resolve)
    // A top level that takes its time must not hold up all other functions.
    setTimeout(resolve, 1000).unref()
  })
}

/** One function's execution environments. Each takes one invocation at a time, and shares nothing with the others. */
export class FunctionPool {
  readonly spec: FunctionSpec
  readonly #environment: Record<string, string>
  readonly #log: (line: string) => void
  readonly #workers = new Set<Worker>()
  readonly #idle: Worker[] = []
  readonly #waiting: (() => void)[] = []
  #running = 0
  #retired = false

  constructor(spec: FunctionSpec, environment: Record<string, string>, log: (line: string) => void) {
    this.spec = spec
    this.#log = log
    this.#environment = {
      ...OFFLINE_ENVIRONMENT,
      TZ: ':UTC',
      LAMBDA_TASK_ROOT: spec.directory,
      AWS_LAMBDA_FUNCTION_NAME: spec.name,
      AWS_LAMBDA_INITIALIZATION_TYPE: 'on-demand',
      AWS_ACCESS_KEY_ID: spec.name,
      ...spec.environment,
      // A worker refuses some of these, and others load files that only a layer has.
      NODE_OPTIONS: '',
      ...environment,
    }
  }

  /** Gives the result as JSON. Rejects where Lambda would report a function error. */
  async invoke(event: string): Promise<string> {
    const outcome = await this.run(event)
    if ('error' in outcome) throw new Error(outcome.error)
    return outcome.result
  }

  /** Like `invoke`, but returns a function error instead of rejecting. */
  async run(event: string): Promise<Outcome> {
    if (this.#running < MAX_WORKERS) this.#running++
    else await new Promise<void>((resolve) => this.#waiting.push(resolve))
    try {
      const outcome = await this.#run(this.#idle.pop() ?? (await this.#next()), event)
      const isTooLarge = 'result' in outcome && Buffer.byteLength(outcome.result) > MAX_PAYLOAD_BYTES
      return isTooLarge ? { error: 'The result is larger than 6 MB.' } : outcome
    } finally {
      const next = this.#waiting.shift()
      if (next) next()
      else this.#running--
    }
  }

  /** A new worker, unless one has come free by the time that it is this one's turn. */
  #next(): Promise<Worker> {
    return new Promise((resolve, reject) => {
      loading = loading
        .then(() => {
          const idle = this.#idle.pop()
          const worker = idle ?? this.#start()
          resolve(worker)
          return idle ?? loaded(worker)
        })
        .catch(reject)
    })
  }

  #start(): Worker {
    const worker = new Worker(RUNTIME, {
      eval: true,
      workerData: this.spec,
      env: this.#environment,
      execArgv: ['--enable-source-maps'],
      resourceLimits: { maxOldGenerationSizeMb: this.spec.memoryMb },
      stdout: true,
      stderr: true,
    })
    for (const input of [worker.stdout, worker.stderr]) createInterface({ input }).on('line', this.#log)
    worker.on('error', (error: Error) =>
      this.#log(
        JSON.stringify({ level: 'ERROR', message: `${this.spec.name} crashed`, error: { stack: error?.stack } }),
      ),
    )
    worker.on('exit', () => {
      this.#workers.delete(worker)
      if (this.#idle.includes(worker)) this.#idle.splice(this.#idle.indexOf(worker), 1)
    })
    this.#workers.add(worker)
    return worker
  }

  #run(worker: Worker, event: string): Promise<Outcome> {
    const timeoutMs = this.spec.timeoutSeconds * 1000
    return new Promise((resolve) => {
      const end = (outcome: Outcome, reusable: boolean): void => {
        clearTimeout(timer)
        worker.off('message', answered).off('exit', exited)
        if (reusable && !this.#retired && this.#workers.has(worker)) this.#idle.push(worker)
        else worker.terminate()
        resolve(outcome)
      }
      const answered = (outcome: Outcome | 'loaded'): void => (outcome === 'loaded' ? undefined : end(outcome, true))
      const exited = (): void => end({ error: 'The runtime exited.', interrupted: true }, false)
      const timer = setTimeout(
        () => end({ error: `Task timed out after ${this.spec.timeoutSeconds} seconds.`, interrupted: true }, false),
        timeoutMs,
      )
      worker.on('message', answered).on('exit', exited)
      worker.postMessage({ event, awsRequestId: randomUUID(), deadline: Date.now() + timeoutMs } satisfies Task)
    })
  }

  /** Ends every environment at once, as a crash would. Later calls get new ones. */
  async kill(): Promise<void> {
    const workers = [...this.#workers]
    this.#workers.clear()
    this.#idle.length = 0
    await Promise.all(workers.map((worker) => worker.terminate()))
  }

  /** Ends each environment as soon as it has answered. */
  retire(): void {
    this.#retired = true
    for (const worker of this.#idle.splice(0)) worker.terminate()
  }
}
