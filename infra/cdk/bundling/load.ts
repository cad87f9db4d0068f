import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import type { HandlerDescription } from '../../../middleware/core/description.ts'
import { anyModule, IDLE_MODULES, idleTimer } from './stand-ins.ts'

interface Loading {
  source: string
  environment?: Record<string, string>
  external?: readonly string[]
}

/** What loading a bundle reveals. */
export interface Loaded {
  description: HandlerDescription
  /** The names of any further exports that are endpoints or consumers. */
  otherHandlers: string[]
}

type Exports = Record<string, { description?: Partial<HandlerDescription> } | undefined>

/** What to do about some errors that a bundle throws while it loads, by their code and message. */
const ADVICE: [error: RegExp, advice: string][] = [
  [
    /\.node\b|native (build|binding|addon)|bindings file|Could not load the "[\w-]+" module/i,
    "A native module cannot be bundled. Name its package in bundling: { nodeModules: ['…'] }.",
  ],
  [/^ENOENT/, "A file that is read while the module loads must be named as new URL('./name', import.meta.url)."],
  [
    /emitDecoratorMetadata|TypeInfo not known|design:(type|paramtypes)/,
    'esbuild ignores emitDecoratorMetadata. Name each type in its decorator, or compile with tsc first.',
  ],
]

function isExternal(id: string, pattern: string): boolean {
  const [start = '', end] = pattern.split('*')
  return end === undefined ? id === start || id.startsWith(`${start}/`) : id.startsWith(start) && id.endsWith(end)
}

function withEnvironment<T>(environment: Record<string, string>, work: () => T): T {
  const before = Object.keys(environment).map((name) => [name, process.env[name]] as const)
  Object.assign(process.env, environment)
  try {
    return work()
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name]
      else process.env[name] = value
    }
  }
}

/** Does not use `require`, which would cache the bundle for the life of the process and look for its externals in the wrong place. */
function evaluate(bundle: string, { source, external = [] }: Loading): Exports {
  const beside = createRequire(source)
  function require(id: string): unknown {
    try {
      return IDLE_MODULES.get(id.replace(/^node:/, '')) ?? beside(id)
    } catch (error) {
      if (external.some((pattern) => isExternal(id, pattern))) return anyModule()
      throw error
    }
  }
  // zod 4.1.13 to 4.2 has one registry for the process, and throws when a second bundle brings the same schema id.
  Reflect.get(globalThis, '__zod_globalRegistry')?._idmap?.clear()
  const module = { exports: {} }
  const code = readFileSync(bundle, 'utf8').replace(/^#!.*/, '')
  const scope = {
    module,
    exports: module.exports,
    require: Object.assign(require, beside),
    __filename: bundle,
    __dirname: dirname(bundle),
    setTimeout: idleTimer,
    setInterval: idleTimer,
  }
  // The inner function lets the bundle declare its own variables with these names.
  new Function(...Object.keys(scope), `(function () {${code}\n}).call(exports)\n//# sourceURL=${encodeURI(bundle)}`)(
    ...Object.values(scope),
  )
  return module.exports
}

/** Runs a bundle's top level under its function's environment, to read its handler's description. */
export function loadBundle(bundle: string, loading: Loading): Loaded {
  const { source, environment = {} } = loading
  let exported: Exports
  try {
    const variables = { LAMBDA_TASK_ROOT: dirname(bundle), ...environment }
    exported = withEnvironment(variables, () => evaluate(bundle, loading))
  } catch (cause) {
    const { message = String(cause), code } = Object(cause) as NodeJS.ErrnoException
    const advice = ADVICE.find(([pattern]) => pattern.test(`${code} ${message}`))?.[1]
    throw new Error(`${source} failed to load: ${message}${advice ? ` ${advice}` : ''}`, { cause })
  }
  const { handler } = exported
  const description = handler?.description
  if (!description?.middlewares) {
    throw new Error(
      `${source} must export a handler made with endpoint() or consumer(). Shared code belongs in a subfolder.`,
    )
  }
  if (!description.name) {
    throw new Error(`${source} needs a name for its function and its metrics: consumer({ name: 'shipOrder' }).`)
  }
  const otherHandlers = Object.keys(exported).filter(
    (name) => exported[name] !== handler && Array.isArray(exported[name]?.description?.middlewares),
  )
  return { description: description as HandlerDescription, otherHandlers }
}
