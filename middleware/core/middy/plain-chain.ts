import { cleanupMiddlewares } from '@aws-lambda-powertools/commons'
import { Chain } from '../chain.ts'
import { enclosingChain, runningChain } from '../current.ts'
import type { Description } from '../description.ts'
import { Invocation } from '../invocation.ts'
import { attach } from './attached-chain.ts'
import { returnEarly, watchEarlyReturn } from './early-return.ts'
import type { MiddyRequest } from './request.ts'

/**
 * A run of the user's own `middy()` chain. No code of ours surrounds such a chain, so the first of our hooks to run
 * starts the invocation, and that same middleware's last hook ends it.
 */
export class PlainChain extends Chain {
  readonly #outermost: Description

  /** Starts the run, from inside a hook of `outermost`. */
  static start(request: MiddyRequest, outermost: Description): PlainChain {
    const outer = enclosingChain(request.event, request.context)
    // If the same middy chain is running already, this is no router but a second invocation with the same objects.
    const parent = outer && !PlainChain.#isRunning(outermost, outer) ? outer : undefined
    const chain = new PlainChain(request, outermost, parent)
    const running = runningChain.getStore()
    chain.calledFrom = running?.isPlain ? running.calledFrom : running
    attach(chain)
    watchEarlyReturn(request, chain)
    runningChain.enterWith(chain)
    return chain
  }

  static #isRunning(outermost: Description, chain: Chain | undefined): boolean {
    return (
      chain !== undefined && (PlainChain.endsWith(chain, outermost) || PlainChain.#isRunning(outermost, chain.parent))
    )
  }

  /** Whether the chain is a plain chain on which this middleware's hooks are the last of ours to run. */
  static endsWith(chain: Chain, middleware: Description): boolean {
    return chain instanceof PlainChain && chain.#outermost === middleware
  }

  private constructor(request: MiddyRequest, outermost: Description, parent: Chain | undefined) {
    super(request, parent?.invocation ?? new Invocation(request.event, request.context), { parent, isPlain: true })
    this.#outermost = outermost
  }

  /** Third-party `after` hooks cannot be reached from here, but Powertools offers a way to run the clean-up of its own. */
  protected override async leaveEarly(): Promise<void> {
    const { request } = this
    await cleanupMiddlewares(request as Parameters<typeof cleanupMiddlewares>[0])
    request.response ??= null
    this.finish()
    returnEarly(request)
  }
}
