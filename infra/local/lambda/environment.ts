import { randomUUID } from 'node:crypto'
import { extname, join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { buildSync } from 'esbuild'
import type { FunctionSpec } from '../cloud/functions.ts'
import type { Trace } from '../console/model.ts'
import type { Outcome, Report, Task } from './runtime.ts'

/** Gets what one invocation logs and traces while it runs. */
export interface Listener {
  line(line: string, recordId?: string): void
  trace(trace: Trace): void
}

let runtimeCode: string | undefined

/** Bundled once. A worker that read the TypeScript itself would spend most of its start on loading Node's type stripper. */
function runtime(): string {
  const entryPoints = [join(import.meta.dirname, `runtime${extname(import.meta.filename)}`)]
  runtimeCode ??= buildSync({ entryPoints, bundle: true, platform: 'node', write: false, tsconfigRaw: {} })
    .outputFiles[0]?.text
  return runtimeCode ?? ''
}

/** One execution environment: a worker thread that has loaded a function's bundle, and takes one invocation at a time. */
export class ExecutionEnvironment {
  readonly #worker: Worker
  #invocation: { listener: Listener | undefined; end(outcome: Outcome): void } | undefined
  #isAlive = true
  /** Resolves when the bundle's top level has run or failed. */
  readonly loaded: Promise<unknown>
  readonly exited: Promise<unknown>

  constructor(spec: FunctionSpec, env: Record<string, string>, log: (line: string) => void) {
    const worker = new Worker(runtime(), {
      eval: true,
      workerData: spec,
      env,
      execArgv: ['--enable-source-maps'],
      resourceLimits: { maxOldGenerationSizeMb: spec.memoryMb },
    })
    this.#worker = worker
    const write = (line: string, recordId?: string): void => {
      log(line)
      this.#invocation?.listener?.line(line, recordId)
    }
    this.exited = new Promise((resolve) => worker.once('exit', resolve))
    this.loaded = new Promise((resolve) => {
      worker.on('message', (report: Report) => {
        if ('loaded' in report) resolve(undefined)
        else if ('line' in report) write(report.line, report.recordId)
        else if ('trace' in report) this.#invocation?.listener?.trace(report.trace)
        else this.#invocation?.end(report.outcome)
      })
      worker.once('exit', () => {
        resolve(undefined)
        this.#isAlive = false
        this.#invocation?.end({ error: 'The runtime exited.', interrupted: true })
      })
    })
    worker.on('error', (error: Error) => {
      const message = `${spec.metadata?.name ?? spec.name} crashed`
      write(JSON.stringify({ level: 'ERROR', message, error: { stack: error?.stack } }))
    })
  }

  get isAlive(): boolean {
    return this.#isAlive
  }

  invoke(event: string, timeoutSeconds: number, listener?: Listener): Promise<Outcome> {
    const timeoutMs = timeoutSeconds * 1000
    return new Promise((resolve) => {
      const end = (outcome: Outcome): void => {
        clearTimeout(timer)
        this.#invocation = undefined
        resolve(outcome)
      }
      const timer = setTimeout(() => {
        this.terminate()
        end({ error: `Task timed out after ${timeoutSeconds} seconds.`, interrupted: true })
      }, timeoutMs)
      this.#invocation = { listener, end }
      this.#worker.postMessage({ event, awsRequestId: randomUUID(), deadline: Date.now() + timeoutMs } satisfies Task)
    })
  }

  async terminate(): Promise<void> {
    this.#isAlive = false
    await this.#worker.terminate()
  }
}
