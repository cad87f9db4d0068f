// The local server's console watches invocations through a diagnostics channel, so that it can run the very bundles that
// are deployed. The channel is not public API. With no subscriber, it costs one property read per invocation.
import { type Channel, channel } from 'node:diagnostics_channel'
import type { Observer } from './advice.ts'
import { Call } from './call.ts'
import type { Chain } from './chain.ts'
import type { Middleware } from './define.ts'
import { THIRD_PARTY } from './middy/adopt.ts'
import { attachedChain } from './middy/attached-chain.ts'
import type { Hooks } from './middy/request.ts'

/** The message that is published when an endpoint's request, a consumer's batch or one of its records starts. */
export interface InvocationStarted {
  call: Call
  observe(observer: Observer): void
}

export const INVOCATION_CHANNEL = 'middy-aspects:invocation'

const invocations: Channel = /* @__PURE__ */ channel(INVOCATION_CHANNEL)

export function announceStart(chain: Chain): void {
  if (!invocations.hasSubscribers || chain.parent) return
  const observe = (observer: Observer): void => {
    chain.invocation.observer = observer
  }
  invocations.publish({ call: new Call(chain), observe } satisfies InvocationStarted)
}

/** If anyone is observing, wraps a middleware so that the observer sees each of its hooks as a step. */
export function observable(middleware: Hooks & Partial<Pick<Middleware, 'description'>>): Hooks {
  if (!invocations.hasSubscribers) return middleware
  const name = middleware.description?.name ?? THIRD_PARTY
  const hooks: Hooks = {}
  for (const phase of ['before', 'after', 'onError'] as const) {
    const hook = middleware[phase]
    if (hook) hooks[phase] = (request) => attachedChain(request)?.runHook(name, phase, () => hook(request))
  }
  return hooks
}
