// Runs in a function's worker, beside the unchanged bundle, and records a trace of each request and record for the console.
import { AsyncLocalStorage } from 'node:async_hooks'
import { subscribe } from 'node:diagnostics_channel'
import type { HookStep, Observer, Outcome, Step } from '../../../middleware/core/advice.ts'
import type { Call } from '../../../middleware/core/call.ts'
import { INVOCATION_CHANNEL, type InvocationStarted } from '../../../middleware/core/observers.ts'
import { dataOf, isResponse } from '../../../middleware/events/http/response.ts'
import { outline } from '../../../middleware/logging/outline.ts'
import { pathFilter, requestFields } from '../../../middleware/logging/request-fields.ts'
import type { ShownError, Trace, TraceStep } from '../console/model.ts'

/** A job can make thousands of calls. Beyond this many steps, only the hooks on the way out are still recorded. */
const MAX_STEPS = 200
const ROOM_FOR_HOOKS = 100
const MAX_PARSED_RESPONSE = 65_536

const runningStep = new AsyncLocalStorage<{ recorder: Recorder; index: number | undefined }>()

const rounded = (ms: number): number => Math.round(ms * 100) / 100

class Recorder implements Observer {
  readonly recordId: string | undefined
  readonly #call: Call
  readonly #report: (trace: Trace) => void
  readonly #startedAt = performance.now()
  readonly #steps: TraceStep[] = []
  #omittedSteps = 0
  /** If a middleware answers in place of the handler, this is the hook that did. */
  #lastHookBeforeAnswer: TraceStep | undefined

  constructor(call: Call, report: (trace: Trace) => void) {
    this.recordId = call.delivery?.message?.id
    this.#call = call
    this.#report = report
  }

  #now(): number {
    return rounded(performance.now() - this.#startedAt)
  }

  /** Returns undefined if the trace is full. */
  #add(step: Omit<TraceStep, 'startMs' | 'parent'>): TraceStep | undefined {
    if (this.#steps.length >= MAX_STEPS + (step.kind === 'middleware' ? ROOM_FOR_HOOKS : 0)) {
      this.#omittedSteps++
      return undefined
    }
    const outer = runningStep.getStore()
    const added = { ...step, startMs: this.#now(), parent: outer?.recorder === this ? outer.index : undefined }
    this.#steps.push(added)
    return added
  }

  around<T>(step: Step | HookStep, proceed: () => T): T {
    const recorded = this.#add(step)
    if (!recorded) return proceed()
    const finish = (hasFailed: boolean): void => {
      recorded.durationMs = rounded(this.#now() - recorded.startMs)
      if (hasFailed) recorded.outcome = 'failed'
    }
    if (step.kind === 'middleware' && !this.#call.answered) this.#lastHookBeforeAnswer = recorded
    try {
      const result = runningStep.run({ recorder: this, index: this.#steps.length - 1 }, proceed)
      // Only a real promise is watched: calling `then` on a query builder would run its query a second time.
      if (result instanceof Promise) result.then(finish.bind(null, false), finish.bind(null, true))
      else finish(false)
      return result
    } catch (error) {
      finish(true)
      throw error
    }
  }

  afterCommit(): void {
    this.#add({ kind: 'notice', name: 'committed', durationMs: 0 })
  }

  commitInDoubt(): void {
    this.#add({ kind: 'notice', name: 'commit in doubt', durationMs: 0, outcome: 'failed' })
  }

  afterReplay(): void {
    this.#add({ kind: 'notice', name: 'already done: replayed', durationMs: 0 })
  }

  end({ status, duration: durationMs, response, failure }: Outcome): void {
    const call = this.#call
    const values = !call.handler?.middlewares.some(({ hidesValues }) => hidesValues)
    if (call.answered && this.#lastHookBeforeAnswer) this.#lastHookBeforeAnswer.outcome ??= 'answered'
    const { request } = call
    const input = Object.entries(requestFields(call, { values, requestBody: true, requestHeaders: true }))
    const output = outputOf(response, request !== undefined)
    this.#report({
      recordId: this.recordId,
      correlationId: call.id,
      title: request && String(call.redact(`${request.method} ${pathFilter(call, values, true)(request.clientPath)}`)),
      status,
      durationMs,
      coldStart: call.coldStart,
      middlewares: call.handler?.runOrder ?? [],
      started: call.middlewares.map(({ name }) => name),
      steps: this.#steps.map((step) =>
        step.kind === 'middleware'
          ? { durationMs: rounded(Math.max(0, durationMs - step.startMs)), ...step }
          : {
              ...step,
              name: String(call.redact(step.name)),
              attributes: values ? call.redact(step.attributes) : undefined,
            },
      ),
      omittedSteps: this.#omittedSteps,
      notes: call.redact(call.notes) as Trace['notes'],
      input: Object.fromEntries(input.map(([name, part]) => [name, call.redact(part)])),
      // The response to an error repeats the error, and may quote the input in ways that redaction cannot see.
      output: failure || output === undefined ? undefined : call.redact(values ? output : outline(output)),
      error: failure && shownError(call.redact(failure.error)),
    })
  }
}

function outputOf(response: unknown, isHttp: boolean): unknown {
  if (!isHttp || !isResponse(response)) return response ?? undefined
  if (typeof response.body === 'string' && response.body.length > MAX_PARSED_RESPONSE) return '[too large to show]'
  return response.body ? (dataOf(response)?.data ?? '[not JSON]') : undefined
}

/** Anything can be thrown. */
function shownError(error: unknown): ShownError {
  return typeof error === 'object' && error !== null && 'name' in error
    ? (error as ShownError)
    : { message: JSON.stringify(error) }
}

/** Call this before the bundle loads. A batch as a whole gets no trace; each of its records does. */
export function traceInvocations(report: (trace: Trace) => void): void {
  subscribe(INVOCATION_CHANNEL, (message) => {
    const { call, observe } = message as InvocationStarted
    if (call.batch || call.handler?.route) observe(new Recorder(call, report))
  })
}

/** The id of the record whose code is running, if any. */
export const runningRecordId = (): string | undefined => runningStep.getStore()?.recorder.recordId
