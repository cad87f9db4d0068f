import { defineMiddleware, type Middleware } from './core/define.ts'
import { ServiceUnavailableError } from './errors/classes.ts'
import { classify } from './errors/classify.ts'
import { positive } from './errors/options.ts'
import { isResponse } from './events/http/response.ts'
import { inTransaction } from './transactional/transaction.ts'

export interface CircuitBreakerOptions {
  /** 503-class failures in a row that open the circuit. */
  failures?: number
  /** How long it stays open before one call is let through as a probe. */
  cooldownSeconds?: number
}

/**
 * After repeated 503-class failures, answers 503 at once for a while. Each container keeps its own count.
 * @example circuitBreaker({ failures: 3, cooldownSeconds: 30 })
 */
export function circuitBreaker({ failures = 5, cooldownSeconds = 10 }: CircuitBreakerOptions = {}): Middleware {
  positive('circuitBreaker: failures', failures)
  const cooldownMs = positive('circuitBreaker: cooldownSeconds', cooldownSeconds) * 1000
  let inARow = 0
  let openUntil: number | undefined

  return defineMiddleware({ name: 'circuitBreaker', statuses: [503] }, (call) => {
    const isProbe = openUntil !== undefined
    if (openUntil !== undefined) {
      const wait = openUntil - Date.now()
      if (wait > 0)
        throw new ServiceUnavailableError(undefined, { retryAfterSeconds: wait / 1000, cause: 'The circuit is open.' })
      // The others wait another cooldown, so a probe that never ends holds nothing up for good.
      openUntil = Date.now() + cooldownMs
    }

    let counted = false
    function settle(status: number): void {
      // A call that began before the circuit opened says nothing about the present.
      if (counted || (openUntil !== undefined && !isProbe)) return
      counted = true
      if (status === 503) {
        if (++inARow < failures) return
        openUntil = Date.now() + cooldownMs
        call.log('warn', 'The circuit is open', { failures: inARow, cooldownSeconds })
      } else if (status >= 400 || (call.answered && !call.notes.replayed)) {
        // A refusal or an early answer may never have reached the dependency, so the next call probes in its place.
        if (isProbe && openUntil !== undefined) openUntil = Date.now()
      } else {
        if (openUntil !== undefined) call.log('info', 'The circuit is closed')
        inARow = 0
        openUntil = undefined
      }
    }
    const answered = (): number | undefined =>
      call.source === 'http' && isResponse(call.result) ? call.result.statusCode : undefined
    const now = (): void => settle(answered() ?? (call.failure ? classify(call.failure.error).statusCode : 200))
    return {
      // A commit further out may yet fail.
      after: () => (inTransaction(call) ? undefined : now()),
      afterCommit: now,
      onError: now,
    }
  })
}
