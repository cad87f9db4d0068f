import type { Description } from '../core/description.ts'
import { tableKeyValue } from './dynamodb/key-value.ts'
import { tableStore } from './dynamodb/table-store.ts'
import type { KeyValueStore } from './key-value.ts'
import type { Store } from './store.ts'
import type { Database, TransactionalStore } from './transactions.ts'

/** Whatever may be given as a middleware's `store` option. */
export type AnyStore = Store | KeyValueStore | TransactionalStore

const KEY_VALUE_OPERATIONS = ['load', 'save', 'versions', 'renew', 'increment', 'claim', 'release'] as const

/** Whether a store is a DynamoDB table, and so needs IAM permissions. */
export function isTable(store: AnyStore | undefined): store is Store {
  return typeof (store as Store | undefined)?.transact === 'function'
}

/** The database behind a store. Undefined if the store has no transactions. */
export function databaseOf(store: AnyStore | undefined): Database | undefined {
  if (isTable(store)) return { engine: 'dynamodb', id: store.tableName?.split('/').at(-1) }
  return typeof (store as TransactionalStore | undefined)?.begin === 'function'
    ? (store as TransactionalStore).database
    : undefined
}

/** Whether a handler's transaction runs on a SQL database, so that `viaTransaction` table access does not apply. */
export function commitsToSql(middlewares: readonly Description[]): boolean {
  const transactions = middlewares.filter(({ provides }) => provides?.includes('transaction'))
  return transactions.length > 0 && transactions.every(({ commitsTo }) => commitsTo?.engine === 'sql')
}

/**
 * The key-value operations of a store.
 * @param owner the middleware to name in the error, if `store` is not a store
 */
export function keyValueOf(owner: string, store: AnyStore | undefined): KeyValueStore {
  if (isTable(store)) return tableKeyValue(store)
  if (store && KEY_VALUE_OPERATIONS.every((name) => typeof store[name] === 'function')) return store
  throw new TypeError(`${owner} needs a store, such as dynamoStore().`)
}

/**
 * The records and transactions of a store.
 * @param owner the middleware to name in the error, if `store` has no transactions
 */
export function transactionalStoreOf(owner: string, store: AnyStore | undefined): TransactionalStore {
  const database = databaseOf(store)
  if (!database) {
    throw new TypeError(`${owner} needs a store with transactions, such as dynamoStore() or postgresStore().`)
  }
  return isTable(store) ? tableStore(store, database) : (store as TransactionalStore)
}
