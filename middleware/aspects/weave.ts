import { type Aspect, memberName } from './decorator.ts'
import { methodOf, standIn } from './stand-in.ts'

/** Selects methods by name: a pattern with `*`, a list of such patterns, a regular expression or a predicate. */
export type Pointcut = string | readonly string[] | RegExp | ((name: string) => boolean)

function matches(pointcut: Pointcut, key: string | symbol): boolean {
  if (Array.isArray(pointcut)) return pointcut.some((pattern) => matches(pattern, key))
  // JavaScript calls symbol methods implicitly, for example to print an object. So only their exact name selects them.
  if (typeof key === 'symbol') return pointcut === memberName(key)
  if (typeof pointcut === 'function') return pointcut(key)
  if (pointcut instanceof RegExp) return key.search(pointcut) >= 0
  return new RegExp(`^${(pointcut as string).replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`).test(key)
}

function keysOf(object: object | null): (string | symbol)[] {
  return object ? [...Reflect.ownKeys(object), ...keysOf(Object.getPrototypeOf(object))] : []
}

/**
 * Returns a proxy for `object` whose matching methods run inside the aspects. The first aspect is the outermost. The
 * object itself is not modified, so private fields work and, as in Spring, a method's calls on `this` are not advised.
 * @example const orders = weave(new OrderRepository(), 'find*', timed('db'), logged())
 */
export function weave<T extends object>(object: T, pointcut: Pointcut, ...aspects: Aspect[]): T {
  const chosen = keysOf(object).filter((key) => methodOf(object, key) && matches(pointcut, key))
  if (chosen.length === 0) throw new TypeError(`weave: no method matches ${String(pointcut)}.`)
  const woven = standIn(object, (method, key) =>
    matches(pointcut, key) ? aspects.reduceRight((fn, apply) => apply(fn, memberName(key)), method) : method,
  )
  // Wrap each method now, so that an aspect which rejects a method throws here rather than at the first call.
  for (const key of chosen) Reflect.get(woven, key)
  return woven
}
