import { ConflictError } from '../../errors/classes.ts'
import { isStaleSignature, isTransient } from '../../errors/classify.ts'
import { StoreUnavailableError } from '../store.ts'
import { wasNotSent } from './http.ts'
import type { ServiceError } from './service.ts'

const MAX_FAILURES = 4
const MAX_CONFLICTS = 8
/**
 * The least time in which an attempt is worth starting. A shorter attempt would probably time out, and turn a definite
 * failure into an unknown outcome.
 */
const LAST_ATTEMPT_MS = 100

const CONFLICTS = /^(Transaction|ReplicatedWrite)Conflict/

/** Another write to the same item was in progress, in this region or in another region of a global table. */
function isConflict({ name, CancellationReasons = [] }: ServiceError): boolean {
  return CONFLICTS.test(name) || CancellationReasons.some(({ Code = '' }) => CONFLICTS.test(Code))
}

/** The service is up and declined the request, as it does when it throttles. */
const isRefusal = ({ $metadata }: ServiceError): boolean => ($metadata?.httpStatusCode ?? 500) < 500

/** Whether the failed attempt may have been applied all the same. A request that was declined or never sent was not. */
function leavesDoubt(error: ServiceError): boolean {
  if (error.name === 'TransactionInProgressException' || (error.$metadata?.attempts ?? 1) > 1) return true
  return !isRefusal(error) && !wasNotSent(error)
}

/**
 * Retries `attempt`, with jitter. Throttling is temporary, so it is retried until the deadline.
 * A service that is down gets only a few attempts.
 * @param repeatable whether it is safe to try again when an attempt may have been applied
 */
export async function withRetries<T>(
  timeoutMs: number,
  repeatable: boolean,
  attempt: (leftMs: number, inDoubt: boolean) => Promise<T>,
): Promise<T> {
  const deadline = performance.now() + timeoutMs
  let cause: unknown
  let inDoubt = false
  let failures = 0
  let conflicts = 0
  let longestPause = 20
  for (let left = deadline - performance.now(); left >= 1; left = deadline - performance.now()) {
    try {
      return await attempt(left, inDoubt)
    } catch (error) {
      if (!isTransient(error)) throw error
      cause = error
      inDoubt ||= leavesDoubt(error as ServiceError)
      if (isConflict(error as ServiceError)) conflicts++
      else if (!isRefusal(error as ServiceError) || isStaleSignature(error as ServiceError)) failures++
      if (conflicts >= MAX_CONFLICTS && !inDoubt) {
        throw new ConflictError('Other requests are changing the same item. Try again.', { cause })
      }
      if (failures >= MAX_FAILURES || conflicts >= MAX_CONFLICTS || (inDoubt && !repeatable)) break
      const spare = deadline - performance.now() - Math.min(LAST_ATTEMPT_MS, timeoutMs / 4)
      if (spare <= 0) break
      longestPause = Math.min(400, longestPause * 2)
      await new Promise((resolve) => setTimeout(resolve, Math.min(Math.random() * longestPause, spare)))
    }
  }
  throw new StoreUnavailableError(
    cause ?? new DOMException('No time is left for a database call.', 'TimeoutError'),
    inDoubt,
  )
}
