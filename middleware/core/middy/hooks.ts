import type { Started } from '../advice.ts'
import { andThen } from '../awaitable.ts'
import { Call } from '../call.ts'
import type { Chain } from '../chain.ts'
import type { Description } from '../description.ts'
import { checkOrder } from '../order.ts'
import { attachedChain } from './attached-chain.ts'
import { hasReturnedEarly } from './early-return.ts'
import { PlainChain } from './plain-chain.ts'
import type { Hooks, MiddyRequest } from './request.ts'

/** Turns a middleware's `start` function, and the advice that it returns, into middy's three hooks. */
export function hooksFor(description: Description, start: (call: Call) => Started): Required<Hooks> {
  const chainOf = (request: MiddyRequest): Chain => attachedChain(request) ?? PlainChain.start(request, description)

  return {
    before(request) {
      const chain = chainOf(request)
      const call = new Call(chain)
      // An endpoint or a consumer has checked the order of its own middlewares when the module loaded.
      if (chain.isPlain || chain.parent) checkOrder(call.middlewares, description)
      return andThen(start(call), (advice) => {
        chain.enter(description, advice || {})
        if (!advice) return
        if (advice.answer !== undefined) return chain.answer(advice.answer)
        // Anything that a hook returns is an early response to middy, so the advice's own result is dropped.
        if (chain.isPlain) return andThen(advice.beforeHandler?.(), () => undefined)
      })
    },

    after(request) {
      const chain = chainOf(request)
      const advised = andThen(chain.takeResult(), () => chain.returnTo(description)?.after?.())
      return andThen(advised, () => {
        if (!PlainChain.endsWith(chain, description) || hasReturnedEarly(request)) return
        return andThen(chain.result.readContent(), () => chain.finish())
      })
    },

    // middy calls every `onError` hook, also those of middlewares whose `before` never ran.
    async onError(request) {
      const chain = chainOf(request)
      const { state } = chain.invocation
      chain.takeError()
      if (!state.sealed) {
        if (!chain.returnTo(description) && description.joinsLate) {
          chain.enter(description, (await start(new Call(chain))) || {})
        }
        await chain.returnTo(description)?.onError?.(request.error)
      }
      if (hasReturnedEarly(request)) return
      await chain.result.readContent()
      // If the run has ended already, an outer hook threw after that, and the new response needs formatting again.
      if (!PlainChain.endsWith(chain, description) && !state.outcome) return
      if (request.response === undefined) chain.finishUnhandled()
      else chain.finish()
    },
  }
}
