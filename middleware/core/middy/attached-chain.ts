import type { Chain } from '../chain.ts'
import type { MiddyRequest } from './request.ts'

// A symbol on the request itself. `request.internal` would not do, because Powertools' middlewares replace that object.
const CHAIN = /* @__PURE__ */ Symbol('middy-aspects.chain')

type WithChain = MiddyRequest & { [CHAIN]?: Chain }

/** Lets later hooks find the chain, since middy gives a hook nothing but the request. */
export function attach(chain: Chain, request: WithChain = chain.request): void {
  request[CHAIN] = chain
  chain.request = request
}

export function attachedChain(request: WithChain): Chain | undefined {
  return request[CHAIN]
}
