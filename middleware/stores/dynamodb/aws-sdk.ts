import { subscribe } from 'node:diagnostics_channel'
import type { Agent, ClientRequest } from 'node:http'
import {
  BatchGetItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  TransactWriteItemsCommand,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb'
import { noteIfUnsent } from '../aws/http.ts'
import type { Store } from '../store.ts'
import { createStore, type StoreOptions, type Transport } from './create-store.ts'

const COMMANDS = {
  GetItem: GetItemCommand,
  BatchGetItem: BatchGetItemCommand,
  Query: QueryCommand,
  PutItem: PutItemCommand,
  UpdateItem: UpdateItemCommand,
  DeleteItem: DeleteItemCommand,
  TransactWriteItems: TransactWriteItemsCommand,
}

interface NodeHandler {
  httpHandlerConfigs?(): { httpAgent?: Agent; httpsAgent?: Agent }
}

let isWatchingRequests = false

/** The SDK's errors do not say whether the request was sent, but Node reports each failed request with its error. */
function watchFailedRequests(): void {
  if (isWatchingRequests) return
  isWatchingRequests = true
  subscribe('http.client.request.error', (message) => {
    const { request, error } = message as { request: ClientRequest; error: unknown }
    if (error instanceof Error) noteIfUnsent(request, error)
  })
}

/**
 * A DynamoDB store that uses your own AWS SDK client, for example for its credential providers, tracing or proxy
 * settings. The store does its own retries, so give the client `maxAttempts: 1`.
 * @example const store = sdkStore(new DynamoDBClient({ maxAttempts: 1 }))
 */
export function sdkStore(client: DynamoDBClient, options: StoreOptions = {}): Store {
  watchFailedRequests()
  const send: Transport['send'] = (operation, input, timeoutMs) => {
    const command = new (COMMANDS[operation] as typeof GetItemCommand)(input as never)
    const abortSignal = AbortSignal.timeout(Math.ceil(timeoutMs))
    return new Promise((resolve, reject) => {
      // Reject on abort ourselves, because the client ignores the signal while it is loading credentials.
      const giveUp = (): void => reject(abortSignal.reason)
      abortSignal.addEventListener('abort', giveUp)
      client
        .send(command, { abortSignal })
        .then(resolve, reject)
        .finally(() => abortSignal.removeEventListener('abort', giveUp))
    })
  }
  const agents = (): Agent[] => {
    const handler = client.config?.requestHandler as NodeHandler | undefined
    const { httpAgent, httpsAgent } = handler?.httpHandlerConfigs?.() ?? {}
    return [httpAgent, httpsAgent].filter((agent): agent is Agent => typeof agent?.on === 'function')
  }
  return createStore({ send, agents, binary: (bytes) => bytes }, options)
}
