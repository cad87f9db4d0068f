import { isDeepStrictEqual } from 'node:util'
import { type Engine, remoteEngine } from '../../middleware/testing/database/engine.ts'
import { ensureTable } from '../../middleware/testing/database/tables.ts'
import { type Listening, listen } from '../../middleware/testing/loopback.ts'
import type { StackSpec } from './assembly.ts'
import { AwsServices, type ServiceOptions } from './aws-services.ts'
import type { FunctionSpec } from './cloud/functions.ts'
import { History } from './console/history.ts'
import { hideLocalSecrets } from './console/redaction.ts'
import { brokerIn, engineIn, tokenKeyIn } from './data-folder.ts'
import { Denials } from './denials.ts'
import type { Deployment } from './gateway/deployment.ts'
import { serve } from './gateway/gateway.ts'
import { Tokens } from './gateway/tokens.ts'
import { FunctionPool } from './lambda/function-pool.ts'
import { runSchedule, targetOf } from './own-routes/schedules.ts'
import type { Broker } from './queues/broker.ts'
import { Poller, type PollerOptions } from './queues/poller.ts'
import { Scheduler } from './scheduler.ts'
import { TOKEN_PATH } from './token-client.ts'

export interface ServerOptions extends Pick<ServiceOptions, 'onCall'>, Pick<PollerOptions, 'slowRetries'> {
  port: number
  dataDir: string
  /** The address of a DynamoDB engine to use instead of the embedded one. */
  dynamodbEndpoint?: string
  /** Whether schedules run by the clock. Default: true. */
  schedules?: boolean
  /** Replaces every function's timeout, as while debugging. */
  timeoutSeconds?: number
  /** Gets each line that a function writes, and the server's own lines as JSON. */
  log(line: string): void
}

interface Parts {
  gateway: Listening
  tokens: Tokens
  engine: Engine
  broker: Broker
  services: AwsServices
  poller: Poller
  scheduler: Scheduler
  history: History
}

/** A stack served on loopback: gateway, functions, tables, queues and schedules. */
export class LocalServer {
  readonly #options: ServerOptions
  /** Filled in as the parts open, so that a failed start can close those that did. */
  readonly #parts = {} as Parts
  readonly #warned = new Set<string>()
  readonly #denials = new Denials((message) => this.#warnOnce(message))
  #variables: Record<string, string> = {}
  #deployment: Deployment | undefined

  private constructor(options: ServerOptions) {
    this.#options = options
  }

  /** Takes the port and the data folder, either of which may be in use. Requests are served once `deploy` has run. */
  static async open(options: ServerOptions): Promise<LocalServer> {
    const server = new LocalServer(options)
    try {
      await server.#open()
      return server
    } catch (error) {
      await server.close()
      throw error
    }
  }

  async #open(): Promise<void> {
    const { port, dataDir, dynamodbEndpoint, onCall, slowRetries } = this.#options
    const parts = this.#parts
    parts.gateway = await listen((incoming, outgoing) => {
      // Before the first deployment, a client that is waiting for the server must see no server.
      if (this.#deployment) serve(incoming, outgoing, this.#deployment)
      else outgoing.destroy()
    }, port).catch((cause: NodeJS.ErrnoException) => {
      const problem = cause.code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${cause.code})`
      throw new Error(`Port ${port} ${problem}. Choose another with --port or PORT.`, { cause })
    })
    parts.tokens = new Tokens(tokenKeyIn(dataDir))
    parts.engine = dynamodbEndpoint ? remoteEngine(dynamodbEndpoint) : await engineIn(dataDir)
    parts.broker = brokerIn(dataDir, (file) => this.#warnOnce(`${file} is not a readable message, and is skipped.`))
    const { engine, broker } = parts
    broker.on('deadLetter', ({ id, queue, source }) =>
      this.#log('WARN', `The message ${id} failed ${source?.receives} times and moved to ${broker.spec(queue).label}.`),
    )
    parts.history = new History((id) => broker.findAnywhere(id)?.originalId ?? id)
    broker.on('sent', (message, sender) => sender && parts.history.noteSent(sender, message))
    const onDenial = (functionName: string, message: string): void => {
      this.#denials.add(functionName, message)
      if (!this.#deployment?.pools.get(functionName)?.isBusy) this.#denials.flush(functionName)
    }
    parts.services = new AwsServices({ engine, broker, onCall, onDenial })
    parts.poller = new Poller(broker, { slowRetries, onError: (message, error) => this.#log('ERROR', message, error) })
    parts.scheduler = new Scheduler((schedule) => {
      const deployment = this.#deployment as Deployment
      runSchedule(schedule, deployment, 'clock').catch((error) =>
        this.#log('ERROR', `The scheduled run of ${targetOf(schedule, deployment)} failed`, error),
      )
    })
  }

  #log(level: 'WARN' | 'ERROR', message: string, cause?: unknown): void {
    const error = cause && { message: String((cause as Error).message ?? cause).split('\n')[0] }
    this.#options.log(JSON.stringify({ level, message, error }))
  }

  #warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.#log('WARN', message)
    this.#warned.add(message)
  }

  get url(): string {
    return this.#parts.gateway.url
  }

  get pools(): FunctionPool[] {
    return [...(this.#deployment?.pools.values() ?? [])]
  }

  get broker(): Broker {
    return this.#parts.broker
  }

  #newPool(spec: FunctionSpec): FunctionPool {
    const { log, timeoutSeconds } = this.#options
    const { services, history } = this.#parts
    const logLine = (line: string): void => {
      this.#denials.noteLine(spec.name, line)
      log(line)
    }
    const variables = { DOCS_TOKEN_URL: TOKEN_PATH, ...services.environmentOf(spec, this.#variables) }
    return new FunctionPool(spec, variables, logLine, {
      timeoutSeconds,
      watch: (event, trigger) => {
        const watcher = history.watch(spec, event, trigger)
        const end: typeof watcher.end = (outcome) => {
          this.#denials.flush(spec.name)
          watcher.end(outcome)
        }
        return { ...watcher, end }
      },
    })
  }

  /**
   * Serves a stack in place of the previous one. Returns true if one of its tables had to be created.
   * @param variables environment variables for every function, which take precedence over those in the template
   */
  async deploy(stack: StackSpec, variables: Record<string, string> = {}): Promise<boolean> {
    const { log, dataDir, dynamodbEndpoint = dataDir, schedules = true } = this.#options
    const { engine, tokens, broker, services, poller, scheduler, history } = this.#parts
    const created = await Promise.all(stack.tables.map((table) => ensureTable(engine, table))).catch(
      (cause: NodeJS.ErrnoException) => {
        throw new Error(`The database at ${dynamodbEndpoint} cannot be used: ${cause.message || cause.code}`, { cause })
      },
    )
    await services.configure(stack)
    // A function that has not changed stays warm.
    const kept = isDeepStrictEqual(variables, this.#variables)
      ? this.pools.filter(({ spec }) => stack.functions.includes(spec))
      : []
    for (const pool of this.pools) if (!kept.includes(pool)) pool.retire()
    this.#variables = variables
    hideLocalSecrets(variables, stack.functions)
    const poolFor = (spec: FunctionSpec): FunctionPool => kept.find((pool) => pool.spec === spec) ?? this.#newPool(spec)
    const pools = new Map(stack.functions.map((spec) => [spec.name, poolFor(spec)]))
    this.#deployment = { stack, pools, tokens, engine, broker, scheduler, history, log }

    for (const queue of broker.configure(stack.queues))
      this.#warnOnce(`The app no longer has the queue ${queue}. Its messages are kept in case it comes back.`)
    poller.configure(stack.mappings, pools)
    if (schedules) scheduler.configure(stack.schedules)
    return created.includes(true)
  }

  async close(): Promise<void> {
    const { gateway, scheduler, poller, services, engine }: Partial<Parts> = this.#parts
    scheduler?.close()
    poller?.close()
    await gateway?.close()
    for (const pool of this.pools) pool.retire()
    await Promise.all(this.pools.map((pool) => pool.kill()))
    await services?.close()
    await engine?.close()
  }
}
