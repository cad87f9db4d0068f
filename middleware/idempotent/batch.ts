import type { Advice } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import type { Delivery } from '../events/delivery.ts'
import type { Message } from '../events/source.ts'
import { inTransaction } from '../transactional/transaction.ts'
import { type Attempt, checkReplayable } from './attempt.ts'
import { logFailures, timedOut } from './cleanup.ts'

export interface Claimed {
  message: Message
  attempt: Attempt
}

const DONE = { response: null }

/**
 * Idempotency for a handler of whole batches. Each record has its own key, because a redelivered record may arrive in a
 * different batch.
 */
export async function oncePerMessage(call: Call, batch: Delivery, distinct: Claimed[]): Promise<Advice> {
  const release = (some: Claimed[]): Promise<void> =>
    logFailures(
      call,
      'released',
      some.map(({ attempt }) => attempt.release()),
    )

  const locks = await Promise.allSettled(distinct.map(({ attempt }) => attempt.lock()))
  const fresh = distinct.filter((_, index) => locks[index]?.status === 'fulfilled' && !locks[index].value)
  try {
    for (const lock of locks) {
      if (lock.status === 'rejected') throw lock.reason
      if (lock.value) checkReplayable(lock.value)
    }
    if (fresh.length < batch.messages.length) {
      call.delivery = batch.only(fresh.map(({ message }) => message))
      if (fresh.length > 0) await call.notify('inputChanged')
    }
  } catch (error) {
    await release(fresh)
    throw error
  }
  if (fresh.length === 0) {
    call.notes.replayed = true
    await call.notify('afterReplay')
    return { answer: batch.answer([]) }
  }

  /** The records whose outcome has not been stored yet. */
  let open = fresh
  let committed: Claimed[] = []
  let done: Set<Claimed> | undefined
  function doneNow(): Set<Claimed> {
    const { delivery = batch, result } = call
    const failed = call.succeeded ? delivery.failedBy(result) : delivery.messages
    if (!failed)
      call.log('warn', "The handler's result does not tell which records are done, so none is recorded as done")
    const failedIds = new Set(failed?.map(({ identity }) => identity))
    // A record that an inner middleware has removed from the batch was not handled here.
    const handled = new Set(delivery.messages.map(({ identity }) => identity))
    const isDone = ({ message: { identity } }: Claimed): boolean => handled.has(identity) && !failedIds.has(identity)
    return new Set(failed ? fresh.filter(isDone) : [])
  }

  async function finish(): Promise<void> {
    done ??= doneNow()
    const { true: saved = [], false: failed = [] } = Object.groupBy(
      open,
      (one) => `${done?.has(one) === true}` as const,
    )
    open = []
    await Promise.all([
      logFailures(
        call,
        'saved',
        saved.map(({ attempt }) => attempt.save(attempt.record(DONE))),
      ),
      release(failed),
    ])
  }

  return {
    beforeCommit(transaction) {
      done = doneNow()
      // One write is left for other middlewares. Records that do not fit in the commit are saved right after it.
      committed = [...done].slice(0, Math.max(0, transaction.maxSize - 1 - transaction.size))
      for (const { attempt } of committed) attempt.saveIn(transaction, attempt.record(DONE))
    },
    afterCommit() {
      open = open.filter((one) => !committed.includes(one))
      return finish()
    },
    after: () => (open.length === 0 || inTransaction(call) ? undefined : finish()),
    skipped: (handled) => (handled && !inTransaction(call) ? finish() : release(open)),
    onError: (error) => (timedOut(error) ? undefined : release(open)),
  }
}
