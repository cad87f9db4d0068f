import type { Agent } from 'node:http'
import { Turns } from '../turns.ts'
import { withRetries } from './retry.ts'
import { onLiveSocket } from './sockets.ts'

/** Makes single attempts at a service's operations. */
export interface Transport<Operation extends string = string> {
  send(operation: Operation, input: object, timeoutMs: number): Promise<unknown>
  /** The agents that hold its sockets, as far as it has made them. */
  agents(): Agent[]
}

export interface RetryOptions {
  /** The deadline of the whole call. It also ends before the current invocation does. */
  timeoutMs: number
  /** Whether the request may be sent again when an earlier attempt may have been applied. */
  repeatable: boolean
}

/**
 * One attempt at a call: it passes the operation's input to `send`. A function, so that a retry can differ from the
 * first attempt. `inDoubt` says whether an earlier attempt may have been applied.
 */
export type Attempt<Output> = (send: (input: object) => Promise<Output>, inDoubt: boolean) => Promise<Output>

export type AwsClient<Operation extends string = string> = <Output>(
  operation: Operation,
  attempt: Attempt<Output>,
  options: RetryOptions,
) => Promise<Output>

/**
 * Adds a concurrency limit, retries and the handling of stale sockets to a transport.
 * A call that runs out of time or attempts rejects with a `StoreUnavailableError`.
 * @example
 * const sqs = awsClient(jsonTransport({ name: 'sqs', target: 'AmazonSQS' }))
 * await sqs('SendMessage', (send) => send({ QueueUrl, MessageBody }), { timeoutMs: 2000, repeatable: true })
 */
export function awsClient<Operation extends string>(transport: Transport<Operation>): AwsClient<Operation> {
  const turns = new Turns()
  return <Output>(operation: Operation, attempt: Attempt<Output>, { timeoutMs, repeatable }: RetryOptions) => {
    const attemptOnce = (leftMs: number, inDoubt: boolean): Promise<Output> => {
      const send = (input: object): Promise<unknown> =>
        onLiveSocket(transport.agents, leftMs, repeatable, (attemptMs) => transport.send(operation, input, attemptMs))
      return attempt(send as (input: object) => Promise<Output>, inDoubt)
    }
    return turns.take(timeoutMs, (leftMs) => withRetries(leftMs, repeatable, attemptOnce))
  }
}
