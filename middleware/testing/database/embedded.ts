import { isOperation, isRefused, openStore, run } from './dynalite.ts'
import { type Engine, type EngineReply, refusal } from './engine.ts'
import { type Input, partsOf } from './parts.ts'
import type { TableSpec } from './tables.ts'
import { type TransactInput, transactions } from './transactions.ts'

/**
 * An in-process DynamoDB: dynalite, with transactions added. It stores its data in `path`, or in memory without one.
 */
export async function embeddedEngine(path?: string): Promise<Engine> {
  const store = await openStore(path)
  const transact = transactions(store)
  const lastWriteTo = new Map<string, Promise<EngineReply>>()
  const tables = new Map<string | undefined, TableSpec>()

  /**
   * Identifies the items that a write touches. A table's key schema is known after `ensureTable` has called
   * DescribeTable.
   */
  function itemsOf(operation: string, input: Input): string[] {
    return partsOf(operation, input).flatMap(({ table, items }) =>
      items.map((item) => JSON.stringify([table, tables.get(table)?.KeySchema.map((key) => item[key.AttributeName])])),
    )
  }

  async function answer(operation: string, input: Input & TransactInput): Promise<EngineReply> {
    try {
      if (operation === 'TransactWriteItems') return await transact(input)
      if (!isOperation(operation)) return refusal('UnknownOperationException', `The local engine has no ${operation}.`)
      const output = (await run(store, operation, input)) as { Table?: TableSpec }
      if (output.Table) tables.set(output.Table.TableName, output.Table)
      return { status: 200, body: JSON.stringify(output) }
    } catch (error) {
      if (isRefused(error)) return { status: error.statusCode, body: JSON.stringify(error.body) }
      return { ...refusal('InternalServerError', String(error)), status: 500 }
    }
  }

  return {
    async send(operation, body) {
      const input: Input = JSON.parse(body)
      // Reads need not wait, because a transaction is applied atomically. Writes to the same item run one after
      // another.
      if (/^(Get|BatchGet|Query|Scan|Describe|List)/.test(operation)) return answer(operation, input)
      const items = itemsOf(operation, input)
      const reply = Promise.all(items.map((item) => lastWriteTo.get(item))).then(() => answer(operation, input))
      for (const item of items) lastWriteTo.set(item, reply)
      await reply
      for (const item of items) if (lastWriteTo.get(item) === reply) lastWriteTo.delete(item)
      return reply
    },
    async close() {
      await Promise.all(lastWriteTo.values())
      await new Promise((resolve) => store.db.close(resolve))
    },
  }
}
