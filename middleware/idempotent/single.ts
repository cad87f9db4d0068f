import type { Advice } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import type { OuterHeaders } from '../core/middy/outer-headers.ts'
import { ConflictError } from '../errors/classes.ts'
import { classify } from '../errors/classify.ts'
import type { HttpResponse } from '../events/http/response.ts'
import { rejectCallerChange } from '../stores/caller-key.ts'
import type { Claim } from '../stores/key-value.ts'
import { inTransaction, openTransaction } from '../transactional/transaction.ts'
import { type Attempt, checkReplayable, type EarlierAttempt, inProgressError } from './attempt.ts'
import { logFailures, timedOut } from './cleanup.ts'

/** The advice for one request, record, event or direct invocation. */
export async function once(call: Call, attempt: Attempt, outerHeaders: OuterHeaders): Promise<Advice> {
  /** Returns the stored response. Throws if the earlier attempt cannot be replayed. */
  async function replay(earlier: EarlierAttempt): Promise<unknown> {
    checkReplayable(earlier)
    await call.notify('afterReplay')
    const { result } = earlier
    // A queue's record counts as processed even though no result was stored for it.
    if (!result && !(call.delivery?.message && call.source !== 'direct')) {
      throw new ConflictError('This request has been carried out, but its response was too large to keep.')
    }
    call.notes.replayed = true
    if (call.delivery) return result?.response ?? null
    call.setHeader('idempotent-replayed', 'true')
    return outerHeaders.add(call, result?.response as HttpResponse)
  }

  // Under a transaction no separate lock is needed, because only one commit can store the record.
  const commits = call.has('transaction')
  if (!commits) {
    const earlier = await attempt.lock()
    if (earlier) return { answer: await replay(earlier) }
  }

  const succeeded = (): boolean =>
    call.succeeded && (!call.delivery || call.delivery.failedBy(call.result)?.length === 0)

  // The response is stored when it reaches this middleware or the commit, whichever happens first on the way out. A
  // replay then passes through the middlewares outside that point, just as the original response did.
  let record: Claim | undefined
  function recordNow(): Claim {
    // A streamed response cannot be stored, and the result for a queue's record is never read, so neither is kept.
    const response = call.delivery ? call.result : call.reply()
    const kept = call.delivery ? !call.delivery.message || call.source === 'direct' : response !== undefined
    record ??= attempt.record(kept ? { response } : undefined)
    return record
  }
  let finished = false

  /** What is stored under the key, once that is certain. */
  let lookup: { earlier?: EarlierAttempt } | undefined

  /**
   * Keeps the handler from running for a repeat. It throws, and leaves the answer to `onError`, so that the inner
   * middlewares still start and hear of the replay: `invalidates` must expire its tags again.
   */
  async function checkKey(): Promise<void> {
    const transaction = openTransaction(call)
    const isReserved = transaction && (await attempt.reserveIn(transaction))
    const earlier = isReserved ? undefined : await attempt.earlier()
    // Without a reservation, a concurrent duplicate can still commit first.
    if (isReserved === undefined && !earlier) return
    lookup = { earlier }
    if (!isReserved) throw inProgressError()
  }

  /** A concurrent duplicate may fail before its commit does: a second DELETE finds nothing, a second PATCH a newer version. */
  async function replayIfRepeated(): Promise<void> {
    finished = true
    const earlier = lookup ? lookup.earlier : await attempt.earlier()
    if (earlier) await call.answer(await replay(earlier), 'transaction')
  }

  const release = (): Promise<void> => logFailures(call, 'released', [attempt.release()])

  async function after(): Promise<void> {
    outerHeaders.learn(call)
    if (finished) return
    if (!succeeded()) await (commits ? replayIfRepeated() : release())
    else if (inTransaction(call)) recordNow()
    else {
      finished = true
      await logFailures(call, 'saved', [attempt.save(recordNow())])
    }
  }

  return {
    beforeHandler: commits ? checkKey : undefined,
    beforeCommit: (transaction) => (record || succeeded() ? attempt.saveIn(transaction, recordNow()) : undefined),
    afterCommit() {
      finished = record !== undefined
    },
    after,
    skipped: (handled) => !commits && (handled ? after() : release()),
    callerChanged: rejectCallerChange('idempotent'),
    async onError(error) {
      if (finished) return
      if (!commits) return timedOut(error) ? undefined : release()
      // A 503 already tells the client to retry, and asking a database that is down would only delay it.
      if (classify(error).statusCode === 503) return
      await replayIfRepeated().catch((cause) => call.fail(cause))
    },
  }
}
