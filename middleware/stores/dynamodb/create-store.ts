import { randomUUID } from 'node:crypto'
import { step } from '../../core/current.ts'
import { positive } from '../../errors/options.ts'
import { type Attributes, type EncodeBinary, marshal, unmarshal } from '../../events/attribute-values.ts'
import { type Attempt as AwsAttempt, type Transport as AwsTransport, awsClient } from '../aws/client.ts'
import type { ServiceError } from '../aws/service.ts'
import {
  type CallOptions,
  ConditionFailedError,
  type Item,
  idOf,
  type Key,
  MAX_TRANSACTION_WRITES,
  type Placeholders,
  type Store,
  type Write,
} from '../store.ts'
import { type Layout, STANDARD_LAYOUT } from './layout.ts'

export type Operation =
  'GetItem' | 'BatchGetItem' | 'Query' | 'PutItem' | 'UpdateItem' | 'DeleteItem' | 'TransactWriteItems'

interface Output {
  Item?: Attributes
  Attributes?: Attributes
  Items?: Attributes[]
  LastEvaluatedKey?: Attributes
  Responses?: Record<string, Attributes[]>
  UnprocessedKeys?: Record<string, { Keys: Attributes[] }>
}

export interface Transport extends AwsTransport<Operation> {
  /** Encodes a binary attribute as this transport expects it. */
  binary: EncodeBinary
}

export interface StoreOptions {
  /**
   * Default: the environment variable `TABLE_NAME`. It is read at the first call, so a handler can be imported without
   * it.
   */
  tableName?: string
  /** The deadline of each call, retries included. Default 4000. */
  timeoutMs?: number
  /** From `tableLayout`, for a table whose keys and TTL attribute are not `pk`, `sk` and `expiresAt`. */
  layout?: Layout
}

type Attempt = AwsAttempt<Output>

const MAX_BATCH_KEYS = 100

/** The `Store` interface over any transport. */
export function createStore(
  transport: Transport,
  { tableName, timeoutMs = 4000, layout = STANDARD_LAYOUT }: StoreOptions,
): Store {
  positive('timeoutMs', timeoutMs)
  if (!layout.toTable) throw new TypeError('layout is what tableLayout() gives.')
  const client = awsClient(transport)
  const toAttributes = (item: Key): Attributes => marshal(layout.toTable(item), transport.binary)
  const toItem = (stored: Attributes): Item => layout.fromTable(unmarshal(stored))
  const keyOf = ({ pk, sk }: Key): Attributes => toAttributes({ pk, sk })

  function table(): string {
    const name = tableName ?? process.env.TABLE_NAME
    if (!name) throw new Error('The store has no table: pass tableName, or set TABLE_NAME.')
    return name
  }

  /** Runs one operation with its retries. Tracing sees all the attempts as one step. */
  function call(operation: Operation, attempt: Attempt, options?: CallOptions, repeatable = true): Promise<Output> {
    const name = table()
    const traits = { 'db.system.name': 'aws.dynamodb', 'db.operation.name': operation, 'db.collection.name': name }
    return step({ kind: 'store', name: `${operation} ${name}`, attributes: traits }, () =>
      client(operation, attempt, { timeoutMs: options?.timeoutMs ?? timeoutMs, repeatable }),
    )
  }

  function common({ names, values }: Placeholders, expressions: Record<string, string | undefined>): object {
    return {
      TableName: table(),
      ...layout.express(expressions, names),
      ExpressionAttributeValues: values && marshal(values, transport.binary),
    }
  }

  function action(write: Write): [kind: 'Put' | 'Update' | 'Delete' | 'ConditionCheck', input: object] {
    const UpdateExpression = 'update' in write ? write.expression : undefined
    const input = common(write, { ConditionExpression: write.condition, UpdateExpression })
    if ('put' in write) return ['Put', { ...input, Item: toAttributes(write.put) }]
    if ('update' in write) return ['Update', { ...input, Key: keyOf(write.update) }]
    if ('delete' in write) return ['Delete', { ...input, Key: keyOf(write.delete) }]
    return ['ConditionCheck', { ...input, Key: keyOf(write.check) }]
  }

  /** Each attempt asks for the keys that are still unread. */
  function readInto(found: Map<string, Item>, keys: Key[]): Attempt {
    const name = table()
    let Keys = keys.map(keyOf)
    return async (send) => {
      const output = await send({ RequestItems: { [name]: { Keys, ConsistentRead: true } } })
      for (const item of output.Responses?.[name]?.map(toItem) ?? []) found.set(idOf(item), item)
      Keys = output.UnprocessedKeys?.[name]?.Keys ?? []
      if (Keys.length === 0) return output
      throw Object.assign(new Error('Some keys were not read.'), { $metadata: { httpStatusCode: 429 } })
    }
  }

  return {
    tableName,

    async get(key, options) {
      const input = { TableName: table(), Key: keyOf(key), ConsistentRead: true }
      const { Item } = await call('GetItem', (send) => send(input), options)
      return Item && toItem(Item)
    },

    async getMany(keys, options) {
      const distinct = [...new Map(keys.map((key) => [idOf(key), key])).values()]
      const found = new Map<string, Item>()
      for (let start = 0; start < distinct.length; start += MAX_BATCH_KEYS) {
        await call('BatchGetItem', readInto(found, distinct.slice(start, start + MAX_BATCH_KEYS)), options)
      }
      return keys.map((key) => found.get(idOf(key)))
    },

    async query({ pk, prefix, after, limit, descending, filter, names, values }, options) {
      const KeyConditionExpression = prefix ? 'pk = :_pk AND begins_with(sk, :_prefix)' : 'pk = :_pk'
      const placeholders = { names, values: { ...values, ':_pk': pk, ':_prefix': prefix || undefined } }
      const input = {
        ...common(placeholders, { KeyConditionExpression, FilterExpression: filter }),
        ExclusiveStartKey: after === undefined ? undefined : keyOf({ pk, sk: after }),
        Limit: limit,
        ScanIndexForward: !descending,
        ConsistentRead: true,
      }
      const { Items = [], LastEvaluatedKey } = await call('Query', (send) => send(input), options)
      return { items: Items.map(toItem), last: LastEvaluatedKey && toItem(LastEvaluatedKey).sk }
    },

    async write(write, options) {
      const [kind, input] = action(write)
      const repeatable = options?.repeatable ?? (kind !== 'Update' && !write.condition)
      const attempt: Attempt = (send) => send({ ...input, ReturnValues: kind === 'Update' ? 'ALL_NEW' : undefined })
      try {
        const { Attributes } = await call(`${kind}Item` as Operation, attempt, options, repeatable)
        return Attributes && toItem(Attributes)
      } catch (error) {
        throw (error as Error).name === 'ConditionalCheckFailedException' ? conditionFailed([write]) : error
      }
    },

    async transact(writes, options) {
      if (writes.length === 0) return
      if (writes.length > MAX_TRANSACTION_WRITES) {
        throw new RangeError(`A transaction takes ${MAX_TRANSACTION_WRITES} writes, not ${writes.length}.`)
      }
      const TransactItems = writes.map(action).map(([kind, input]) => ({ [kind]: input }))
      let ClientRequestToken = ''
      const attempt: Attempt = (send, inDoubt) => {
        // While an attempt may have been applied, the same token keeps the next from being applied as well.
        if (!inDoubt) ClientRequestToken = randomUUID()
        return send({ TransactItems, ClientRequestToken })
      }
      try {
        await call('TransactWriteItems', attempt, options)
      } catch (error) {
        const reasons = (error as ServiceError).CancellationReasons
        const failed = writes.filter((_, index) => reasons?.[index]?.Code === 'ConditionalCheckFailed')
        throw failed.length > 0 ? conditionFailed(failed) : error
      }
    },
  }
}

function conditionFailed(failed: Write[]): Error {
  return failed[0]?.onFailure?.() ?? new ConditionFailedError(failed)
}
