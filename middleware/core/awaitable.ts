// How a chain runs hooks and advice, each of which may or may not be async.
export type Awaitable<T> = T | Promise<T>

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
}

/** Like `then`, but synchronous if the value is no promise. Most hooks are synchronous, and cheaper than a promise. */
export function andThen<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return value instanceof Promise ? value.then(next) : next(value)
}

/** Calls `each` for one item after the other, and waits only when a call returns a promise. */
export function inTurn<T>(items: readonly T[], each: (item: T) => unknown, from = 0): Awaitable<void> {
  for (let index = from; index < items.length; index++) {
    const done = each(items[index] as T)
    if (isThenable(done)) return Promise.resolve(done).then(() => inTurn(items, each, index + 1))
  }
}
