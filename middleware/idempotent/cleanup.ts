import type { Call } from '../core/call.ts'

/** Waits for the writes that follow the handler. If one fails it is only logged, because the answer must not change. */
export async function logFailures(call: Call, what: 'saved' | 'released', steps: Promise<void>[]): Promise<void> {
  for (const step of await Promise.allSettled(steps)) {
    if (step.status === 'rejected')
      call.log('error', `An idempotency record could not be ${what}`, { error: step.reason })
  }
}

/** A handler that timed out may still be running, so its lock is left to expire. */
export function timedOut(error: unknown): boolean {
  return [error, Object(error).cause].some((link) => /^(Timeout|Abort)Error$/.test(Object(link).name))
}
