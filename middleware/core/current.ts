import { AsyncLocalStorage } from 'node:async_hooks'
import { classify } from '../errors/classify.ts'
import type { Step } from './advice.ts'
import { Call } from './call.ts'
import type { Chain } from './chain.ts'

/** The chain that the running code belongs to. */
export const runningChain: AsyncLocalStorage<Chain> = /* @__PURE__ */ new AsyncLocalStorage()

/**
 * A plain chain can only set `runningChain` from inside a hook, which also sets it for the code that called the handler.
 * So once a plain chain has ended, it is current only after a 503: a handler that timed out may still be running.
 */
function isCurrent(chain: Chain): boolean {
  const { outcome } = chain.invocation.state
  if (!outcome) return true
  if (chain.parent) return isCurrent(chain.parent)
  return !chain.isPlain || (outcome.failure !== undefined && classify(outcome.failure.error).statusCode === 503)
}

/** After a plain chain has ended, the endpoint or consumer that called it, if any, is current again. */
function currentChain(): Chain | undefined {
  const chain = runningChain.getStore()
  return chain && isCurrent(chain) ? chain : chain?.calledFrom
}

/** The running chain, if its handler has passed its own event and context on to another chain, as a router does. */
export function enclosingChain(event: unknown, context: unknown): Chain | undefined {
  const running = runningChain.getStore()
  const outer = running?.invocation.state.outcome ? running.calledFrom : running
  if (!outer || outer.invocation.state.outcome) return undefined
  return outer.request.event === event && outer.request.context === context ? outer : undefined
}

/**
 * The invocation that the calling code belongs to, for functions that a handler calls without passing its event.
 * @example export const tenant = () => currentCall()?.tenant
 */
export function currentCall(): Call | undefined {
  const chain = currentChain()
  return chain && new Call(chain)
}

/** Runs `work` as a step of the current invocation, if there is one. */
export function step<T>(what: Step, work: () => T): T {
  const call = currentCall()
  return call ? call.step(what, work) : work()
}

/** When a call with this timeout must give up, on the clock of `performance.now()`. Never so late that no answer is sent. */
export function deadlineIn(timeoutMs: number): number {
  const invocation = currentChain()?.invocation
  const latest = invocation ? invocation.deadline - invocation.timeoutMarginMs * 0.6 : Number.POSITIVE_INFINITY
  return Math.min(performance.now() + timeoutMs, latest)
}
