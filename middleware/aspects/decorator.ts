import type { AnyFunction } from './functions.ts'

/** Wraps a function, keeping its type. */
export type Aspect = <F extends AnyFunction>(fn: F, name?: string) => F

type MemberContext = ClassMethodDecoratorContext | ClassGetterDecoratorContext | ClassSetterDecoratorContext

/** An aspect that can also decorate a method, getter or setter, with or without `experimentalDecorators`. */
export type AspectDecorator = (<F extends AnyFunction>(member: F, context: Pick<MemberContext, 'kind' | 'name'>) => F) &
  (<T>(target: object, key: string | symbol, member: TypedPropertyDescriptor<T>) => TypedPropertyDescriptor<T>) &
  Aspect

/** The name of a class member. A symbol is written as in a class, `[Symbol.iterator]`. */
export function memberName(key: PropertyKey): string {
  return typeof key === 'symbol' ? `[${key.description}]` : String(key)
}

/** Whether these are the arguments of a standard decorator. */
function isStandardCall([, context]: unknown[]): boolean {
  return typeof (context as DecoratorContext | undefined)?.kind === 'string'
}

/** Whether these are the arguments of an experimental decorator. `Array.map` also passes three, the last an array. */
function isExperimentalCall(args: unknown[]): boolean {
  return args.length === 3 && !Array.isArray(args[2])
}

function unsupported(key: PropertyKey): TypeError {
  const name = memberName(key)
  return new TypeError(
    `An aspect can decorate a method, getter or setter, and ${name} is none of these. ` +
      `For a field, wrap its function instead: ${name} = memoized()(() => …).`,
  )
}

/** Lets `wrap` be called directly on a function, or be used as a decorator of either kind. */
export function asDecorator(wrap: (fn: AnyFunction, name: string) => AnyFunction): AspectDecorator {
  function apply(...args: unknown[]): unknown {
    if (isStandardCall(args)) {
      const [member, { kind, name = 'anonymous' }] = args as [AnyFunction, DecoratorContext]
      if (kind === 'field' || kind === 'accessor') throw unsupported(name)
      return wrap(member, memberName(name))
    }
    if (isExperimentalCall(args)) {
      const [, key = 'constructor', descriptor] = args as [object, PropertyKey?, PropertyDescriptor?]
      const part = (['value', 'get', 'set'] as const).find((name) => typeof descriptor?.[name] === 'function')
      if (!descriptor || !part) throw unsupported(key)
      return { ...descriptor, [part]: wrap(descriptor[part], memberName(key)) }
    }
    const [fn, name] = args
    if (typeof fn !== 'function') throw new TypeError(`An aspect wraps a function, and was given ${typeof fn}.`)
    return wrap(fn as AnyFunction, typeof name === 'string' ? name : fn.name || 'anonymous')
  }
  return apply as AspectDecorator
}

/** Throws for `@timed` in place of `@timed()`, which would otherwise be ignored or replace the method. */
export function refuseBareDecorator(factory: string, args: IArguments): void {
  if (typeof args[0] === 'function' || isStandardCall([...args]) || isExperimentalCall([...args])) {
    throw new TypeError(`${factory} makes an aspect, so call it first: @${factory}() or ${factory}()(fn).`)
  }
}
