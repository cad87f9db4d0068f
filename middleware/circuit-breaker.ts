import { defineMiddleware, type Middleware } from './core/define.ts'
import { ServiceUnavailableError } from './errors/classes.ts'
import { classify } from './errors/classify.ts'
import { positive } from './errors/options.ts'
import { isResponse } from './events/http/response.ts'
import { inTransaction } from './transactional/transaction.ts'

export interface CircuitBreakerOptions {
  /** The number of consecutive failures that opens the circuit. Only failures that map to 503 count. Default 5. */
  failures?: number
  /** How long the circuit stays open before one call is let through as a probe. Default 10. */
  cooldownSeconds?: number
}

/**
 * Fails fast while a dependency is down: after repeated failures that map to 503, answers 503 without running the
 * handler until a cooldown has passed. Each container keeps its own count.
 * @example circuitBreaker({ failures: 3, cooldownSeconds: 30 })
 */
export function circuitBreaker({ failures = 5, cooldownSeconds = 10 }: CircuitBreakerOptions = {}): Middleware {
  positive('circuitBreaker: failures', failures)
  const cooldownMs = positive('circuitBreaker: cooldownSeconds', cooldownSeconds) * 1000
  let consecutiveFailures = 0
  let openUntil: number | undefined

  return defineMiddleware({ name: 'circuitBreaker', statuses: [503] }, (call) => {
    const isProbe = openUntil !== undefined
    if (openUntil !== undefined) {
      const wait = openUntil - Date.now()
      if (wait > 0)
        throw new ServiceUnavailableError(undefined, { retryAfterSeconds: wait / 1000, cause: 'The circuit is open.' })
      // Start another cooldown for all other calls. If this probe hangs, a new probe is then allowed after that
      // cooldown.
      openUntil = Date.now() + cooldownMs
    }

    let counted = false
    function recordStatus(status: number): void {
      // Ignore a call that started before the circuit opened: its outcome is out of date.
      if (counted || (openUntil !== undefined && !isProbe)) return
      counted = true
      if (status === 503) {
        if (++consecutiveFailures < failures) return
        openUntil = Date.now() + cooldownMs
        call.log('warn', 'The circuit is open', { failures: consecutiveFailures, cooldownSeconds })
      } else if (status >= 400 || (call.answered && !call.notes.replayed)) {
        // A rejected request or an early response may not have reached the dependency, so let the next call be the
        // probe.
        if (isProbe && openUntil !== undefined) openUntil = Date.now()
      } else {
        if (openUntil !== undefined) call.log('info', 'The circuit is closed')
        consecutiveFailures = 0
        openUntil = undefined
      }
    }
    const responseStatus = (): number | undefined =>
      call.source === 'http' && isResponse(call.result) ? call.result.statusCode : undefined
    const recordOutcome = (): void =>
      recordStatus(responseStatus() ?? (call.failure ? classify(call.failure.error).statusCode : 200))
    return {
      // In a transaction, wait for the commit, which may still fail.
      after: () => (inTransaction(call) ? undefined : recordOutcome()),
      afterCommit: recordOutcome,
      onError: recordOutcome,
    }
  })
}
