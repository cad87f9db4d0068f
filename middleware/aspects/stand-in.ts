import { type AnyFunction, imitate, isAsync } from './functions.ts'

/**
 * The method that `object` or one of its prototypes has under `key`. Undefined for getters, classes and other values.
 */
export function methodOf(object: object, key: PropertyKey): AnyFunction | undefined {
  for (let owner = object; owner; owner = Object.getPrototypeOf(owner)) {
    if (owner === Object.prototype || owner === Function.prototype) break
    const found = Object.getOwnPropertyDescriptor(owner, key)
    if (!found) continue
    const { value } = found
    if (key === 'constructor' || typeof value !== 'function') break
    return value.prototype && /^class\b|\[native code]\s*}$/.test(Function.prototype.toString.call(value))
      ? undefined
      : value
  }
  return undefined
}

/**
 * A proxy that behaves like `object`, except that `replace` may change its methods. The methods run with the original
 * object as `this`, so private fields work. A method that returns the original object returns the proxy instead.
 */
export function standIn<T extends object>(
  object: T,
  replace: (method: AnyFunction, key: string | symbol) => AnyFunction,
): T {
  const members = new Map<PropertyKey, { given: unknown; exposed: unknown }>()
  const outward = (value: unknown): unknown => (value === object ? proxy : value)
  const inward = (value: unknown): unknown => (value === proxy ? object : value)

  function get(key: string | symbol): unknown {
    const given = Reflect.get(object, key)
    if (typeof given !== 'function') return outward(given)
    const known = members.get(key)
    if (known && known.given === given) return known.exposed
    // If `object` is itself a proxy, it may return a new function on each access. Do not wrap those.
    if (!methodOf(object, key)) return outward(given)
    const method = replace(given as AnyFunction, key)
    const exposed = imitate(method, method.name, (_, args, run) => {
      const result = run(object, args.map(inward))
      return isAsync(method) ? (result as Promise<unknown>).then(outward) : outward(result)
    })
    members.set(key, { given, exposed })
    return exposed
  }

  // A Proxy must report the same values as its target for frozen properties, which would rule out replacing a frozen
  // method. So the target is a separate object, and properties are copied to it only where that rule requires.
  const copy: object = typeof object === 'function' ? class {}.bind(null) : Array.isArray(object) ? [] : {}
  Object.setPrototypeOf(copy, { [Symbol.for('nodejs.util.inspect.custom')]: () => object })

  function mirror(key: string | symbol): PropertyDescriptor | undefined {
    const found: PropertyDescriptor | undefined = Reflect.getOwnPropertyDescriptor(object, key)
    if (found && 'value' in found) found.value = get(key)
    if (!found) Reflect.deleteProperty(copy, key)
    else if (!found.configurable || !Object.isExtensible(copy)) Reflect.defineProperty(copy, key, found)
    return found
  }

  function extensible(): boolean {
    if (Object.isExtensible(object)) return true
    for (const key of [...Reflect.ownKeys(copy), ...Reflect.ownKeys(object)]) {
      const found = mirror(key)
      if (found) Reflect.defineProperty(copy, key, found)
    }
    Object.preventExtensions(Object.setPrototypeOf(copy, Object.getPrototypeOf(object)))
    return false
  }

  /**
   * A function that is assigned through the proxy is later returned unwrapped, because it may be a test spy that
   * already wraps the advised method.
   */
  function put(key: string | symbol, given: unknown, done: boolean): boolean {
    if (done && typeof given === 'function') members.set(key, { given, exposed: given })
    mirror(key)
    return done
  }

  const proxy: T = new Proxy(copy as T, {
    get: (_, key) => get(key),
    set: (_, key, value, receiver) => put(key, value, Reflect.set(object, key, value, inward(receiver))),
    defineProperty: (_, key, field) => put(key, field.value, Reflect.defineProperty(object, key, field)),
    deleteProperty: (_, key) => put(key, undefined, Reflect.deleteProperty(object, key)),
    has: (_, key) => Reflect.has(object, key),
    ownKeys: () => Reflect.ownKeys(object),
    getOwnPropertyDescriptor: (_, key) => mirror(key),
    getPrototypeOf: () => Object.getPrototypeOf(object),
    setPrototypeOf: (_, prototype) => Reflect.setPrototypeOf(object, prototype),
    isExtensible: extensible,
    preventExtensions: () => Reflect.preventExtensions(object) && !extensible(),
    apply: (_, target, args) => outward(Reflect.apply(object as AnyFunction, target, args)),
    construct: (_, args, target) => Reflect.construct(object as AnyFunction, args, inward(target) as AnyFunction),
  })
  return proxy
}
