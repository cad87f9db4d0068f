import { randomUUID } from 'node:crypto'
import { type Attributes, unmarshal } from '../../../middleware/events/attribute-values.ts'
import { Lru } from '../../../middleware/stores/lru.ts'
import type { Deployment } from '../gateway/deployment.ts'
import type { TablePage } from './model.ts'
import { redactorFor } from './redaction.ts'

const PAGE_SIZE = 50
/** A filter that matches nothing must not read a large table in one request. */
const MAX_SCANS = 40

/** A key may hold personal data, so the page gets a random name for the key that its next page starts after. */
const cursors = new Lru<object>(100)

/** Reads one page of a table. `prefix` filters by the start of the partition key. */
export async function tablePage(query: URLSearchParams, { stack, engine }: Deployment): Promise<TablePage> {
  const tables = stack.tables.map(({ TableName }) => TableName)
  const spec = stack.tables.find(({ TableName }) => TableName === query.get('table')) ?? stack.tables[0]
  if (!spec) return { tables, keys: [], hidesValues: false, items: [] }
  const { TableName } = spec
  const keys = spec.KeySchema.map(({ AttributeName }) => AttributeName)
  const prefix = query.get('prefix')
  const filter = prefix && {
    FilterExpression: 'begins_with(#key, :prefix)',
    ExpressionAttributeNames: { '#key': keys[0] },
    ExpressionAttributeValues: { ':prefix': { S: prefix } },
  }

  const found: Attributes[] = []
  let ExclusiveStartKey = cursors.get(query.get('cursor') ?? '')
  let scans = 0
  do {
    const { status, body } = await engine.send(
      'Scan',
      JSON.stringify({ TableName, Limit: PAGE_SIZE, ExclusiveStartKey, ...filter }),
    )
    if (status !== 200) throw new Error(`The table cannot be read: ${body.slice(0, 200)}`)
    const page = JSON.parse(body)
    found.push(...page.Items)
    ExclusiveStartKey = page.LastEvaluatedKey
  } while (ExclusiveStartKey && found.length < PAGE_SIZE && ++scans < MAX_SCANS)
  const cursor = ExclusiveStartKey && randomUUID()
  if (cursor) cursors.set(cursor, ExclusiveStartKey as object)

  const users = stack.functions.filter(({ environment, policy }) =>
    JSON.stringify([environment, policy]).includes(TableName),
  )
  const { hidesValues, redact } = redactorFor(users)
  const items = found.map((attributes) => {
    const item = unmarshal(attributes)
    const shown = redact(item) as Record<string, unknown>
    // The part of a key before its first # names the kind of item, and is no user's value.
    for (const key of hidesValues ? keys : [])
      shown[key] = /^[a-z][a-z-]{0,23}#/.exec(String(item[key]))?.[0].concat('…') ?? shown[key]
    return shown
  })
  return { tables, table: TableName, keys, hidesValues, items, cursor }
}
