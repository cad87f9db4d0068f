import type { Advice } from '../core/advice.ts'
import { andThen } from '../core/awaitable.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description, HandlerDescription } from '../core/description.ts'
import { transactionalStoreOf } from '../stores/ports.ts'
import { type Store, StoreUnavailableError } from '../stores/store.ts'
import type { Isolation, TransactionalStore } from '../stores/transactions.ts'
import { span } from '../timing/measures.ts'
import { checkSharedCommit } from './shared-commit.ts'
import { openTransaction, transactionState, UnitOfWork } from './transaction.ts'

export interface TransactionalOptions {
  /** A DynamoDB table, or a store from `middy-aspects/sql`. */
  store: Store | TransactionalStore
  /** The isolation level, on a SQL database. Default: the database's own. */
  isolation?: Isolation
}

const ISOLATION_LEVELS: readonly Isolation[] = ['read committed', 'repeatable read', 'serializable']

/**
 * Runs the handler in a database transaction. It commits if the handler succeeds, and stores nothing if the handler
 * throws, times out or returns a status from 400 up.
 * @example endpoint('POST /orders').use(transactional({ store })).handler(() => transaction().add({ put: order }))
 */
export function transactional({ store: given, isolation }: TransactionalOptions): Middleware {
  const store = transactionalStoreOf('transactional', given)
  const onSql = store.database.engine === 'sql'
  if (isolation !== undefined && !(onSql && ISOLATION_LEVELS.includes(isolation))) {
    throw new TypeError(`transactional: isolation is for SQL stores, and is one of: ${ISOLATION_LEVELS.join(', ')}.`)
  }
  const description: Description = {
    name: 'transactional',
    provides: ['transaction'],
    statuses: [409],
    commitsTo: store.database,
    check: ({ middlewares }) => checkSharedCommit(middlewares, description),
    warning: onSql ? undefined : warnOfMissingWriteAccess,
  }
  return defineMiddleware(description, (call) => {
    const enclosing = openTransaction(call)
    // A plain chain, or one that another handler calls, could not be checked when the module loaded.
    if (enclosing || !call.state(transactionState).work) checkSharedCommit(call.middlewares, description)
    if (enclosing) return join(call, enclosing)
    return andThen(store.begin(call, { isolation }), (engine) => {
      const work = new UnitOfWork(store, engine)
      call.state(transactionState).work = work
      return manage(call, work)
    })
  })
}

function warnOfMissingWriteAccess({ table, middlewares = [] }: HandlerDescription): string | undefined {
  // A handler may be transactional only to publish an event, or to start or finish a job.
  if (middlewares.some(({ messaging }) => messaging?.sends)) return undefined
  return table?.some(({ actions }) => actions.some((action) => !/Get|Query/.test(action)))
    ? undefined
    : 'It is transactional, but its table option declares no write, so its role may not make the writes that it queues.'
}

/** The advice of the chain that began the transaction, and so must end it. */
function manage(call: Call, work: UnitOfWork): Advice {
  const rollback = (): unknown => work.rollback()
  return {
    async after() {
      if (!work.isOpen) return
      if (!call.succeeded) return rollback()
      checkBatch(call, work)
      await call.notify('beforeCommit', work)
      // The caller has already been told that it failed, as when a hook outlasted the timeout.
      if (call.ended || !work.isOpen) return rollback()
      checkInnerChains(work)
      await commit(call, work)
    },
    afterReplay: rollback,
    onError: (error) =>
      andThen(work.rollback(), () => {
        const translated = work.engine.translate?.(error) ?? error
        return translated === error ? undefined : call.fail(translated)
      }),
    skipped() {
      if (!work.isOpen) return undefined
      const losesWrites = work.engine.hasWrites || work.callbacks.length > 0
      const rolledBack = work.rollback()
      // Thrown at once, because a plain chain's `onError` hooks would not see a later error.
      if (losesWrites) throw new Error('A middleware returned early from `after`, which would have skipped the commit.')
      return rolledBack
    },
    end: () => void (work.isOpen && rollback()),
  }
}

/**
 * The advice of an inner chain, which joins the enclosing chain's transaction. Its writes cannot be undone separately,
 * so unless it succeeds, the whole transaction is rolled back. Spring calls this rollback-only.
 */
function join(call: Call, { unfinished, engine }: UnitOfWork): Advice {
  const participant = {}
  unfinished.set(participant, {})
  const finish = (): unknown => call.succeeded && unfinished.delete(participant)
  return {
    after: finish,
    skipped: (handled) => (handled ? finish() : unfinished.delete(participant)),
    onError(error) {
      const translated = engine.translate?.(error) ?? error
      unfinished.set(participant, { error: translated })
      return translated === error ? undefined : call.fail(translated)
    },
  }
}

function checkInnerChains({ unfinished }: UnitOfWork): void {
  for (const { error } of unfinished.values()) {
    const message = 'The transaction was rolled back, because an inner transactional chain failed or has not finished.'
    throw new Error(message, { cause: error })
  }
}

/** A batch's writes cannot be told apart by record. So if one record must be retried, all must, and nothing is stored. */
function checkBatch(call: Call, work: UnitOfWork): void {
  const failed = call.delivery?.failedBy(call.result)?.length
  if (!failed || !work.engine.hasWrites) return
  throw new Error(
    `${failed} records failed, so the batch's writes were not committed. consumer() commits record by record.`,
  )
}

async function commit(call: Call, work: UnitOfWork): Promise<void> {
  try {
    await span('commit', () => work.commit(), { metric: false })
  } catch (error) {
    if (error instanceof StoreUnavailableError && error.mayHaveHappened) await call.notify('commitInDoubt')
    throw error
  }
  call.seal()
  try {
    await call.notify('afterCommit')
  } finally {
    for (const callback of work.callbacks) {
      try {
        await callback()
      } catch (error) {
        call.log('error', 'An afterCommit callback failed. The transaction is committed all the same', { error })
      }
    }
  }
}
