import { andThen } from '../awaitable.ts'
import { attachedChain } from './attached-chain.ts'
import type { Hooks } from './request.ts'

/** The name of a middleware that has no description. */
export const THIRD_PARTY = 'other'

/**
 * Registers a third-party middleware's `after` hook as advice. middy skips that hook when one of our middlewares answers
 * early, but an endpoint then runs the advice, so that a cache hit still gets its CORS headers, for example.
 */
export function adopt(hooks: Hooks): Hooks {
  const { before, after, onError } = hooks
  if (!after || 'description' in hooks) return hooks
  return {
    before: (request) =>
      andThen(before?.(request), (early) => {
        const chain = attachedChain(request)
        if (chain && !chain.isPlain) {
          const replace = (response: unknown): void => {
            if (response !== undefined) request.response = response
          }
          chain.enter({ name: THIRD_PARTY }, { after: () => andThen(after(request), replace) })
        }
        return early
      }),
    after,
    onError,
  }
}
