import { setTimeout as sleep } from 'node:timers/promises'
import type { FunctionSpec } from '../cloud/functions.ts'
import { OFFLINE_ENVIRONMENT } from '../offline.ts'
import { ExecutionEnvironment, type Listener } from './environment.ts'
import type { Outcome } from './runtime.ts'

/** Lambda's limit on an event and on a result. */
export const MAX_PAYLOAD_BYTES: number = 6 * 1024 * 1024

/**
 * The most workers for one function. Unlike in Lambda, further calls wait, so that a burst cannot exhaust the machine.
 */
const MAX_WORKERS = 12

/** What started an invocation, where the event does not say. */
export interface Trigger {
  schedule?: 'clock' | 'manual'
  /** The console's id of the invocation that this one repeats. */
  replayOf?: number
}

export interface PoolOptions {
  /** Replaces the function's own timeout, as while debugging. */
  timeoutSeconds?: number
  /** Called at the start of each invocation. */
  watch?(event: string, trigger: Trigger): Listener & { end(outcome: Outcome): void }
}

/** Workers start one after another. Many at once would starve the database, and its callers would time out. */
let starting: Promise<unknown> = Promise.resolve()

/** One function's execution environments. They share nothing with each other. */
export class FunctionPool {
  readonly spec: FunctionSpec
  readonly #variables: Record<string, string>
  readonly #log: (line: string) => void
  readonly #options: PoolOptions
  readonly #all = new Set<ExecutionEnvironment>()
  #idle: ExecutionEnvironment[] = []
  readonly #waiting: (() => void)[] = []
  #running = 0
  #isRetired = false

  /** @param variables environment variables that take precedence over the function's own */
  constructor(
    spec: FunctionSpec,
    variables: Record<string, string>,
    log: (line: string) => void,
    options: PoolOptions = {},
  ) {
    this.spec = spec
    this.#log = log
    this.#options = options
    this.#variables = {
      ...OFFLINE_ENVIRONMENT,
      TZ: ':UTC',
      LAMBDA_TASK_ROOT: spec.directory,
      AWS_LAMBDA_FUNCTION_NAME: spec.name,
      AWS_LAMBDA_INITIALIZATION_TYPE: 'on-demand',
      AWS_ACCESS_KEY_ID: spec.name,
      ...spec.environment,
      ...variables,
      // A worker refuses some of these options, and others load files that only a layer has.
      NODE_OPTIONS: '',
    }
  }

  get isBusy(): boolean {
    return this.#running > 0
  }

  /** Returns the result as JSON. Rejects where Lambda would report a function error. */
  async invoke(event: string, trigger?: Trigger): Promise<string> {
    const outcome = await this.run(event, trigger)
    if ('error' in outcome) throw new Error(outcome.error)
    return outcome.result
  }

  /** Like `invoke`, but returns a function error instead of rejecting. */
  async run(event: string, trigger: Trigger = {}): Promise<Outcome> {
    const { timeoutSeconds = this.spec.timeoutSeconds, watch } = this.#options
    const watcher = watch?.(event, trigger)
    if (this.#running < MAX_WORKERS) this.#running++
    else await new Promise<void>((resolve) => this.#waiting.push(resolve))
    let outcome: Outcome = { error: 'The function could not be started.' }
    try {
      const environment = this.#takeIdle() ?? (await this.#startInTurn())
      outcome = await environment.invoke(event, timeoutSeconds, watcher)
      if (this.#isRetired) environment.terminate()
      else this.#idle.push(environment)
      if ('result' in outcome && Buffer.byteLength(outcome.result) > MAX_PAYLOAD_BYTES)
        outcome = { error: 'The result is larger than 6 MB.' }
      return outcome
    } finally {
      watcher?.end(outcome)
      const next = this.#waiting.shift()
      if (next) next()
      else this.#running--
    }
  }

  #takeIdle(): ExecutionEnvironment | undefined {
    this.#idle = this.#idle.filter(({ isAlive }) => isAlive)
    return this.#idle.pop()
  }

  /** Starts a new environment when earlier ones have loaded, unless one has become idle by then. */
  #startInTurn(): Promise<ExecutionEnvironment> {
    return new Promise((resolve, reject) => {
      starting = starting
        .then(() => {
          const idle = this.#takeIdle()
          if (idle) return resolve(idle)
          const environment = new ExecutionEnvironment(this.spec, this.#variables, this.#log)
          this.#all.add(environment)
          environment.exited.then(() => this.#all.delete(environment))
          resolve(environment)
          // A slow top level must not hold up all other functions.
          return Promise.race([environment.loaded, sleep(1000, undefined, { ref: false })])
        })
        .catch(reject)
    })
  }

  /** Ends every environment at once, as a crash would. Later calls get new ones. */
  async kill(): Promise<void> {
    await Promise.all([...this.#all].map((environment) => environment.terminate()))
  }

  /** Ends each environment as soon as its current invocation has finished. */
  retire(): void {
    this.#isRetired = true
    for (const environment of this.#idle.splice(0)) environment.terminate()
  }
}
