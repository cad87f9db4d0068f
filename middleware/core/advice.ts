import type { Awaitable } from './awaitable.ts'

export type Level = 'debug' | 'info' | 'warn' | 'error'

/** How an invocation, or one record of a batch, ended. */
export interface Outcome {
  /** An HTTP status, also for other events. */
  status: number
  /** In milliseconds. */
  duration: number
  response: unknown
  failure: { error: unknown } | undefined
}

/** A piece of work inside an invocation, which middlewares may wrap. */
export interface Step {
  kind: 'handler' | 'span' | 'store'
  name: string
  attributes?: Record<string, string | number | boolean>
}

/** One hook of one middleware. Only an observer sees these steps. */
export interface HookStep {
  kind: 'middleware'
  name: string
  phase: 'before' | 'after' | 'onError'
}

/** Notifications that middlewares send each other with `call.notify`. A middleware adds its own by module augmentation. */
export interface Notices {
  /** The request's body or query, or the event's records, have been changed. */
  inputChanged(): unknown
  /** `call.caller` or `call.tenant` has been set. */
  callerChanged(): void
  /** The error that `onError` saw has been replaced, or a middleware that formats errors has started since. */
  errorChanged(): unknown
}

/** What one middleware does for the rest of one invocation. */
export interface Advice<TFields = unknown> extends Partial<Notices> {
  /** Fields for the event. The handler gets them typed. */
  add?: TFields
  /** Answer with this, and skip the handler and the inner middlewares. */
  answer?: unknown
  /**
   * Runs when all middlewares have started, just before the handler, and may throw to keep the handler from running.
   * A plain middy chain has no such moment, so there it runs right after this middleware has started.
   */
  beforeHandler?(): unknown
  /** Replaces the data of a successful handler. It runs before every `after`, and does not run for an early answer. */
  mapResult?(data: unknown): unknown
  /** Runs on the way out, also when an inner middleware has answered early. */
  after?(): unknown
  /** Runs when an error is thrown, also by an outer middleware after this middleware's `after` has run. */
  onError?(error: unknown): unknown
  /** A third-party middleware returned early, so `after` may not run. `handled` says whether the handler has run. */
  skipped?(handled: boolean): unknown
  /** Runs exactly once, last, whatever happened. It is not waited for, and what it throws is only logged. */
  end?(outcome: Outcome): void
  /** Wraps each step, and must return what `proceed` returns. */
  around?<T>(step: Step, proceed: () => T): T
  /** Writes the lines of `call.log`, unless an outer middleware does. */
  log?(level: Level, message: string, fields: object): void
  /** Implements `call.redact`, unless an outer middleware does. */
  redact?(value: unknown): unknown
  /** Implements `call.traceHeaders`, unless an outer middleware does. */
  traceHeaders?(): Record<string, string>
}

/** Watches an invocation from outside the bundle, without being on its chain. See observers.ts. */
export interface Observer extends Partial<Notices>, Pick<Advice, 'end'> {
  /** Wraps each step and each middleware hook, and must return what `proceed` returns. */
  around?<T>(step: Step | HookStep, proceed: () => T): T
}

// biome-ignore lint/suspicious/noConfusingVoidType: a function that ends without a `return` gives void
export type Started<TFields = unknown> = Awaitable<Advice<TFields> | undefined | void>
