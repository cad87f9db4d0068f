import { setTimeout as sleep } from 'node:timers/promises'
import { unmarshal } from '../../events/attribute-values.ts'
import type { TableAttributes } from '../../stores/dynamodb/layout.ts'
import type { Engine } from './engine.ts'

export type KeySchema = { AttributeName: string; KeyType: string }[]

export interface IndexSpec {
  IndexName: string
  KeySchema: KeySchema
  Projection: unknown
}

/** The input of CreateTable. */
export interface TableSpec {
  TableName: string
  KeySchema: KeySchema
  AttributeDefinitions: unknown
  GlobalSecondaryIndexes?: IndexSpec[]
  LocalSecondaryIndexes?: IndexSpec[]
}

/** A table as `dynamoStore()` expects it. */
export function storeTable(TableName: string, { pk = 'pk', sk = 'sk' }: TableAttributes = {}): TableSpec {
  const keys = sk ? [pk, sk] : [pk]
  return {
    TableName,
    KeySchema: keys.map((AttributeName, index) => ({ AttributeName, KeyType: index ? 'RANGE' : 'HASH' })),
    AttributeDefinitions: keys.map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
  }
}

export function indexesOf(table: TableSpec): IndexSpec[] {
  return [...(table.GlobalSecondaryIndexes ?? []), ...(table.LocalSecondaryIndexes ?? [])]
}

function shapeOf(table: TableSpec): string[] {
  const names = (keys: KeySchema): string => keys.map(({ AttributeName }) => AttributeName).join(' and ')
  const indexes = indexesOf(table).map(({ IndexName, KeySchema }) => `the index ${IndexName} on ${names(KeySchema)}`)
  return [`the key ${names(table.KeySchema)}`, ...indexes]
}

/** Creates the table if it does not exist, and waits until it is active. Returns whether the table was created. */
export async function ensureTable(engine: Engine, table: TableSpec): Promise<boolean> {
  const signal = AbortSignal.timeout(15_000)
  const created = await engine.send('CreateTable', JSON.stringify({ ...table, BillingMode: 'PAY_PER_REQUEST' }), signal)
  if (created.status !== 200 && !created.body.includes('ResourceInUseException'))
    throw new Error(created.body.slice(0, 200))
  for (; ; signal.throwIfAborted()) {
    const { body } = await engine.send('DescribeTable', JSON.stringify({ TableName: table.TableName }), signal)
    const { Table } = JSON.parse(body)
    if (Table?.TableStatus === 'ACTIVE') {
      const lacking = shapeOf(table).find((part) => !shapeOf(Table).includes(part))
      if (lacking) throw new Error(`its table ${table.TableName} was made without ${lacking}. Start with an empty one.`)
      return created.status === 200
    }
    await sleep(5)
  }
}

export async function allItems(engine: Engine, TableName: string): Promise<Record<string, unknown>[]> {
  const items: Record<string, unknown>[] = []
  let ExclusiveStartKey: unknown
  do {
    const input = { TableName, ConsistentRead: true, ExclusiveStartKey }
    const { status, body } = await engine.send('Scan', JSON.stringify(input))
    if (status !== 200) throw new Error(body)
    const page = JSON.parse(body)
    items.push(...page.Items.map(unmarshal))
    ExclusiveStartKey = page.LastEvaluatedKey
  } while (ExclusiveStartKey)
  return items
}
