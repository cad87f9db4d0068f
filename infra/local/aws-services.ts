import { type Call, type Engine, type EngineReply, serveEngine } from '../../middleware/testing/database/engine.ts'
import { denial } from '../../middleware/testing/database/iam.ts'
import type { Listening } from '../../middleware/testing/loopback.ts'
import type { StackSpec } from './assembly.ts'
import type { FunctionSpec } from './cloud/functions.ts'
import { SQS_ORIGIN } from './cloud/queues.ts'
import type { Broker } from './queues/broker.ts'
import { answerSqs, type Caller } from './queues/sqs-api.ts'

export interface ServiceOptions {
  engine: Engine
  broker: Broker
  /** Called for each table call, with the error that it gets if its function's policy does not allow it. */
  onCall?(seen: { call: Call; spec: FunctionSpec | undefined; refusal: EngineReply | undefined }): void
  /** Called for each call that IAM would deny, also if the function catches the error. */
  onDenial(functionName: string, message: string): void
}

/**
 * The AWS services that functions can call: DynamoDB and SQS. Each function has a loopback port of its own, which tells
 * whose IAM policy applies even if the function has been given credentials for another emulator.
 */
export class AwsServices {
  readonly #options: ServiceOptions
  readonly #endpoints = new Map<string, Listening>()
  #stack: StackSpec | undefined

  constructor(options: ServiceOptions) {
    this.#options = options
  }

  async configure(stack: StackSpec): Promise<void> {
    for (const { name } of stack.functions)
      if (!this.#endpoints.has(name)) this.#endpoints.set(name, await this.#serve(name))
    this.#stack = stack
  }

  #urlOf(functionName: string): string {
    return this.#endpoints.get(functionName)?.url ?? ''
  }

  /**
   * The variables that point a function at these services, followed by the user's `overrides`. The AWS SDK sends to a
   * queue URL's own host, so queue URLs are changed to match the SQS endpoint.
   */
  environmentOf({ name, environment }: FunctionSpec, overrides: Record<string, string>): Record<string, string> {
    const url = this.#urlOf(name)
    const sqsUrl = overrides.AWS_ENDPOINT_URL_SQS?.replace(/\/$/, '') || url
    const withQueueUrls = Object.entries(environment).flatMap(([key, value]) =>
      value.search(SQS_ORIGIN) < 0 ? [] : [[key, value.replace(SQS_ORIGIN, () => sqsUrl)]],
    )
    const endpoints = { AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_DYNAMODB: url, AWS_ENDPOINT_URL_SQS: url }
    return { ...Object.fromEntries(withQueueUrls), ...endpoints, ...overrides }
  }

  #serve(functionName: string): Promise<Listening> {
    const { engine, broker, onCall, onDenial } = this.#options
    const currentSpec = (): FunctionSpec | undefined => this.#stack?.functions.find(({ name }) => name === functionName)
    const principal = (): Caller => {
      const { policy = [], metadata, environment } = currentSpec() ?? {}
      return {
        name: metadata?.name ?? functionName,
        policy,
        table: environment?.TABLE_NAME,
        functionName,
        origin: this.#urlOf(functionName),
      }
    }
    const reportDenial = (reply: EngineReply): EngineReply => {
      const { __type = '', message } = reply.status === 400 ? JSON.parse(reply.body) : {}
      if (__type.endsWith('#AccessDeniedException')) onDenial(functionName, message)
      return reply
    }
    return serveEngine(
      async (call) => {
        const refusal = denial(principal(), this.#stack?.tables ?? [], call)
        onCall?.({ call, spec: currentSpec(), refusal })
        return refusal ? reportDenial(refusal) : engine.send(call.operation, call.body, call.signal)
      },
      { sqs: async (call) => reportDenial(await answerSqs(broker, principal(), call)) },
    )
  }

  async close(): Promise<void> {
    await Promise.all([...this.#endpoints.values()].map((endpoint) => endpoint.close()))
  }
}
