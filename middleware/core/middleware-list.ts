import type { Middleware } from './define.ts'
import type { HandlerDescription } from './description.ts'
import { adopt, THIRD_PARTY } from './middy/adopt.ts'
import type { Hooks } from './middy/request.ts'
import { checkOrder } from './order.ts'

/** The middlewares that an endpoint or a consumer starts with. */
export interface BuiltIns {
  /** These run before the middlewares that the user adds. */
  outer: Middleware[]
  /** These run after the user's middlewares, and so are the first to see an error. */
  inner?: Middleware[]
  /** These run once for a consumer's whole batch, rather than for each record. */
  perBatch?: Middleware[]
}

/** The middlewares of an endpoint or a consumer. It checks each as it is added, and keeps the description up to date. */
export class MiddlewareList {
  readonly builtIns: Required<BuiltIns>
  readonly #description: HandlerDescription
  readonly #leading: Middleware[] = []
  readonly #added: Hooks[] = []

  constructor(description: HandlerDescription, { outer, inner = [], perBatch = [] }: BuiltIns) {
    this.#description = description
    this.builtIns = { outer, inner, perBatch }
    this.#describe()
  }

  /** Those that run for each request or record, outermost first. */
  get inOrder(): Hooks[] {
    return [...this.#leading, ...this.builtIns.outer, ...this.#added, ...this.builtIns.inner]
  }

  /** A middleware that provides the same capability as a built-in one replaces it. */
  add(middleware: Hooks | Middleware): void {
    if (!middleware?.before && !middleware?.after && !middleware?.onError) {
      throw new TypeError('A middleware is an object with before, after or onError. Was its factory called?')
    }
    if (!('description' in middleware)) this.#added.push(adopt(middleware))
    else if (!this.#replaceBuiltIn(middleware)) {
      const { name, httpOnly, leads } = middleware.description
      if (httpOnly && !this.#description.route) throw new Error(`${name}, as given, serves only HTTP, not a consumer.`)
      middleware.description.check?.(this.#description)
      checkOrder(this.#description.middlewares, middleware.description)
      ;(leads ? this.#leading : this.#added).push(middleware)
    }
    this.#describe()
  }

  #replaceBuiltIn(middleware: Middleware): boolean {
    const { name, provides, conditional } = middleware.description
    for (const group of Object.values(this.builtIns)) {
      const index = group.findIndex(({ description }) => description.provides?.some((what) => provides?.includes(what)))
      if (index < 0) continue
      if (conditional) throw new Error(`The chain always has ${name}, so it cannot be put under when().`)
      group[index] = middleware
      return true
    }
    return false
  }

  #describe(): void {
    const all = [...this.#leading, ...Object.values(this.builtIns).flat(), ...this.#added] as Partial<Middleware>[]
    this.#description.middlewares = all.flatMap((middleware) => middleware.description ?? [])
    const inOrder = this.inOrder as Partial<Middleware>[]
    this.#description.runOrder = inOrder.map(({ description }) => description?.name ?? THIRD_PARTY)
  }
}
