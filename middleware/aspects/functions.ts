export type AnyFunction = (...args: never[]) => unknown

/** Calls the original function the same way as its wrapper was called: with or without `new`. */
export type Run = (target: unknown, args: unknown[]) => unknown

/**
 * The value's `Symbol.toStringTag`, such as `AsyncFunction` or `Generator`. Unlike `instanceof`, this works across
 * realms.
 */
export function tagOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag]
}

export function isAsync(fn: AnyFunction): boolean {
  return tagOf(fn) === 'AsyncFunction'
}

/**
 * Makes a wrapper that runs `body`, but otherwise looks like `fn`: async or not, with the same length, prototype and
 * properties.
 */
export function imitate<F extends AnyFunction>(
  fn: F,
  name: string,
  body: (target: unknown, args: unknown[], run: Run) => unknown,
): F {
  const apply: Run = (target, args) => Reflect.apply(fn, target, args)
  function syncWrapper(this: unknown, ...args: unknown[]): unknown {
    if (!new.target) return body(this, args, apply)
    return body(undefined, args, (_, given) =>
      Reflect.construct(fn, given, new.target === syncWrapper ? fn : new.target),
    )
  }
  async function asyncWrapper(this: unknown, ...args: unknown[]): Promise<unknown> {
    return body(this, args, apply)
  }
  const wrapper = Object.setPrototypeOf(isAsync(fn) ? asyncWrapper : syncWrapper, fn)
  if (wrapper === syncWrapper) wrapper.prototype = fn.prototype
  for (const key of Object.keys(fn)) {
    Object.defineProperty(wrapper, key, {
      get: () => Reflect.get(fn, key),
      set: (value) => Reflect.set(fn, key, value),
      enumerable: true,
      configurable: true,
    })
  }
  return Object.defineProperties(wrapper, { name: { value: name }, length: { value: fn.length } })
}
