import { digest } from '../../stores/digest.ts'
import { Lru } from '../../stores/lru.ts'
import { type Change, type DynaliteStore, type ItemDb, indexPrefix, isRefused, itemPrefix, run } from './dynalite.ts'
import { type EngineReply, refusal } from './engine.ts'

export interface TransactInput {
  TransactItems?: Record<string, object>[]
  ClientRequestToken?: string
}

const TOKEN_MS = 600_000
const DONE: EngineReply = { status: 200, body: '{}' }

/** A view of the store for a dry run. Reads go to the real store, but writes are only recorded in `changes`. */
function dryRunStore(store: DynaliteStore, changes: Change[], touch: (id: string) => void): DynaliteStore {
  const recording = (prefix: string): Pick<ItemDb, 'put' | 'del'> => ({
    put(key, value, done) {
      changes.push({ type: 'put', key: prefix + key, value })
      done()
    },
    del(key, done) {
      changes.push({ type: 'del', key: prefix + key })
      done()
    },
  })
  return {
    ...store,
    getIndexDb: (kind, table, index) => recording(indexPrefix(kind, table, index)),
    getItemDb: (table) => ({
      ...recording(itemPrefix(table)),
      get: (key, done) => store.getItemDb(table).get(key, done),
      lock: (key, go) => {
        touch(itemPrefix(table) + key)
        go((done) => done)
      },
    }),
  }
}

/**
 * Implements TransactWriteItems for dynalite. Each action is dry-run by dynalite's own code, and the resulting changes
 * are stored in one atomic batch, so even a crash cannot leave half a transaction. The caller must keep other writes
 * away from the transaction's items until it has finished.
 */
export function transactions(store: DynaliteStore): (input: TransactInput) => Promise<EngineReply> {
  const tokens = new Lru<{ request: string; at: number }>(20_000)

  return async ({ TransactItems: items = [], ClientRequestToken: token }) => {
    if (items.length < 1 || items.length > 100)
      return refusal('ValidationException', 'A transaction takes 1 to 100 actions.')
    const request = digest(JSON.stringify(items))
    const earlier = token === undefined ? undefined : tokens.get(token)
    if (earlier && earlier.at > Date.now() - TOKEN_MS) {
      return earlier.request === request
        ? DONE
        : refusal('IdempotentParameterMismatchException', 'The token was used for another request.')
    }

    const changes: Change[] = []
    const touched: string[] = []
    const reasons = await Promise.all(
      items.map(async (item) => {
        const [kind, input] = Object.entries(item)[0] ?? []
        // A condition check is run as a conditional delete whose changes are discarded.
        const isCheck = kind === 'ConditionCheck'
        try {
          await run(
            dryRunStore(store, isCheck ? [] : changes, (id) => touched.push(id)),
            isCheck ? 'DeleteItem' : `${kind}Item`,
            input,
          )
          return { Code: 'None' }
        } catch (error) {
          if (!isRefused(error) || !error.body.__type.endsWith('ConditionalCheckFailedException')) throw error
          return { Code: 'ConditionalCheckFailed', Message: error.body.message }
        }
      }),
    )
    if (new Set(touched).size < touched.length) {
      return refusal('ValidationException', 'Transaction request cannot include multiple operations on one item')
    }
    if (reasons.some(({ Code }) => Code !== 'None')) {
      const message = `Transaction cancelled [${reasons.map(({ Code }) => Code).join(', ')}]`
      return refusal('TransactionCanceledException', message, { CancellationReasons: reasons })
    }
    await store.db.batch(changes)
    if (token !== undefined) tokens.set(token, { request, at: Date.now() })
    return DONE
  }
}
