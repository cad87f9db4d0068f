import middy from '@middy/core'
import type { Context } from 'aws-lambda'
import { type Awaitable, andThen, isThenable } from './awaitable.ts'
import { Call } from './call.ts'
import { Chain, type ChainOptions } from './chain.ts'
import type { Handler, Hook } from './composition.ts'
import { enclosingChain, runningChain } from './current.ts'
import type { Middleware } from './define.ts'
import type { HandlerDescription } from './description.ts'
import { Invocation } from './invocation.ts'
import { type BuiltIns, MiddlewareList } from './middleware-list.ts'
import { attach } from './middy/attached-chain.ts'
import { hasReturnedEarly, resetToError } from './middy/early-return.ts'
import { type Hooks, type MiddyRequest, newRequest } from './middy/request.ts'
import { announceStart, observable } from './observers.ts'
import { Watchdog } from './watchdog.ts'

type Lambda = (event: unknown, context: Context) => Promise<unknown>

/** A run of a pipeline. It must answer before Lambda stops the function. */
class TimedChain extends Chain {
  readonly watchdog: Watchdog = new Watchdog(this.invocation)
}

/** The middy chain behind an endpoint or a consumer. It surrounds middy, and so sees every way in which a run can end. */
export class Pipeline {
  readonly description: HandlerDescription
  readonly middlewares: MiddlewareList
  #handler: Handler<unknown, unknown>
  #middyChain: Lambda | undefined

  constructor(description: HandlerDescription, builtIns: BuiltIns) {
    this.description = description
    this.middlewares = new MiddlewareList(description, builtIns)
    this.#handler = () => {
      throw new Error(`The ${description.route ? `endpoint ${description.route}` : 'consumer'} has no handler.`)
    }
  }

  /** Gives a Lambda handler its `description`, and middy's methods for adding to this pipeline. */
  expose(lambda: Lambda): unknown {
    const use = (input: Hooks | readonly Hooks[]): Lambda => {
      this.#middyChain = undefined
      for (const middleware of [input].flat()) this.middlewares.add(middleware)
      return lambda
    }
    return Object.assign(lambda, {
      description: this.description,
      use,
      before: (before: Hook<unknown>) => use({ before }),
      after: (after: Hook<unknown>) => use({ after }),
      onError: (onError: Hook<unknown>) => use({ onError }),
      handler: (handler: Handler<unknown, unknown>) => {
        this.#handler = handler
        return lambda
      },
    })
  }

  /** Runs the chain for an event from Lambda, or for one that a router passes on. */
  invoke(event: unknown, context: Context): Promise<unknown> {
    const parent = enclosingChain(event, context)
    return this.run(event, context, parent?.invocation ?? new Invocation(event, context), { parent })
  }

  run(event: unknown, context: Context, invocation: Invocation, options: ChainOptions): Promise<unknown> {
    invocation.handler = this.description
    const chain = new TimedChain(newRequest(event, context), invocation, options)
    return runningChain.run(chain, () => this.#run(chain))
  }

  async #run(chain: TimedChain): Promise<unknown> {
    const { watchdog, invocation } = chain
    const { state } = invocation
    this.#middyChain ??= this.#build()
    try {
      announceStart(chain)
      await watchdog.limitChain(this.#middyChain(chain.request.event, chain.request.context))
      if (hasReturnedEarly(chain.request)) {
        const notified = andThen(chain.result.readContent(), () => chain.notifySkipped(state.hasHandlerReturned))
        await watchdog.limitChain(Promise.resolve(notified))
      }
      // A third-party `onError` hook may have replaced the error after the error response was made. If the request
      // has no error, it was a nested chain that failed.
      if (state.failure) await new Call(chain).fail(chain.request.error ?? state.failure.error)
      chain.finish()
    } catch (error) {
      await this.#lastResort(chain, error)
    } finally {
      watchdog.stop()
    }
    return chain.request.response
  }

  /** Handles an error that middy could not: one that an `onError` hook threw or left unhandled, or a hook that hung. */
  async #lastResort(chain: TimedChain, error: unknown): Promise<void> {
    const { request } = chain
    resetToError(request, error)
    chain.takeError()
    if (!chain.invocation.state.sealed)
      for (const { onError } of this.middlewares.builtIns.inner) await onError(request)
    if (request.response !== undefined) return chain.finish()
    chain.finishUnhandled()
    throw error
  }

  #build(): Lambda {
    // middy makes its request object itself, and shows it only to hooks.
    const takeRequest = { before: (request: MiddyRequest) => attach(currentRun(), request) }
    const hooks = [takeRequest, ...this.middlewares.inOrder.map(observable)] as Middleware[]
    // middy's early timeout is off, because the watchdog does that job and also covers hooks.
    const options = { timeoutEarlyInMillis: 0 }
    return middy((event: unknown, context: Context) => this.#callHandler(event, context), options).use(hooks) as Lambda
  }

  #callHandler(event: unknown, context: Context): Awaitable<unknown> {
    const chain = currentRun()
    const { watchdog, request, invocation } = chain
    watchdog.check()
    chain.checkNeeds()
    const step = { kind: 'handler', name: invocation.operation } as const
    const result = andThen(chain.beforeHandler(), () => {
      watchdog.check()
      return new Call(chain).step(step, () => this.#handler(event, context, watchdog.handlerOptions))
    })
    return andThen(isThenable(result) ? watchdog.limitHandler(result) : result, (value) => {
      request.response = value
      return andThen(chain.takeResult(), () => chain.result.reply() ?? request.response)
    })
  }
}

function currentRun(): TimedChain {
  return runningChain.getStore() as TimedChain
}
