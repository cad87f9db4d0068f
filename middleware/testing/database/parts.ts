export type Attributes = Record<string, Record<string, unknown> | undefined>

/** The fields of a DynamoDB request that this file reads. */
export interface Input {
  TableName?: string
  IndexName?: string
  Key?: Attributes
  Item?: Attributes
  KeyConditionExpression?: string
  ExpressionAttributeNames?: Record<string, string>
  ExpressionAttributeValues?: Attributes
  RequestItems?: Record<string, { Keys: Attributes[] } | Record<string, Input>[]>
  TransactItems?: Record<string, Input>[]
}

/** One action on one table. A batch has one for each table, and a transaction one for each item. */
export interface Part {
  action: string
  table: string | undefined
  index?: string
  /** The transaction operation that contains the action, such as `TransactWriteItems`. */
  enclosing?: string
  /**
   * The items or keys that the action accesses. For a query, the attributes that its key condition compares for
   * equality.
   */
  items: Attributes[]
}

function equalities(input: Input): Attributes {
  const { KeyConditionExpression = '', ExpressionAttributeNames = {}, ExpressionAttributeValues = {} } = input
  const pairs = [...KeyConditionExpression.matchAll(/([#:]?\w+)\s*=\s*([#:]?\w+)/g)].map(
    ([, left = '', right = '']) => {
      const [name, value] = left.startsWith(':') ? [right, left] : [left, right]
      return [ExpressionAttributeNames[name] ?? name, ExpressionAttributeValues[value]]
    },
  )
  return Object.fromEntries(pairs)
}

const itemOf = ({ Key, Item }: Input): Attributes[] => [Key ?? Item ?? []].flat()

/** Splits a call into the actions that IAM authorizes separately. */
export function partsOf(operation: string, input: Input): Part[] {
  if (input.TransactItems) {
    return input.TransactItems.flatMap((item) => Object.entries(item)).flatMap(([kind, inner]) =>
      partsOf(`${kind}Item`, inner).map((part) => ({ ...part, enclosing: operation })),
    )
  }
  if (input.RequestItems) {
    return Object.entries(input.RequestItems).map(([table, requests]) => ({
      action: operation,
      table,
      items: Array.isArray(requests) ? requests.flatMap(Object.values).flatMap(itemOf) : requests.Keys,
    }))
  }
  const items = operation === 'Query' ? [equalities(input)] : itemOf(input)
  return [{ action: operation, table: input.TableName, index: input.IndexName, items }]
}
