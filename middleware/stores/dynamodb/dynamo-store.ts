import { type ConnectionOptions, jsonTransport } from '../aws/json-transport.ts'
import type { AwsService } from '../aws/service.ts'
import type { Store } from '../store.ts'
import { createStore, type StoreOptions } from './create-store.ts'

export interface DynamoStoreOptions extends StoreOptions, ConnectionOptions {}

export const DYNAMODB: AwsService = {
  name: 'dynamodb',
  target: 'DynamoDB_20120810',
  alternative: 'You can also use sdkStore with your own client.',
  hasAccountEndpoints: true,
}

/**
 * A DynamoDB table over Node's HTTP client, with the credentials that Lambda puts in the environment.
 * @example const store = dynamoStore() // the table that TABLE_NAME names
 */
export function dynamoStore(options: DynamoStoreOptions = {}): Store {
  const binary = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64')
  return createStore({ ...jsonTransport(DYNAMODB, options), binary }, options)
}
