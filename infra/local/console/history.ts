import { ATTRIBUTES } from '../../../middleware/messaging/attributes.ts'
import { clip, scrub } from '../../../middleware/redaction/scrub.ts'
import type { FunctionSpec } from '../cloud/functions.ts'
import type { PoolOptions, Trigger } from '../lambda/function-pool.ts'
import type { Outcome } from '../lambda/runtime.ts'
import type { Message } from '../queues/message-store.ts'
import type { InvocationSummary, Trace } from './model.ts'
import { redactLine } from './redaction.ts'

export const MAX_ENTRIES = 500
/** For all events, lines, traces and messages together. */
const MAX_CHARACTERS = 32 * 1024 * 1024
const MAX_LINES = 200

/** One request, or one record of a batch. */
export interface Entry
  extends Pick<InvocationSummary, 'id' | 'kind' | 'name' | 'title' | 'startedAt' | 'status' | 'durationMs'> {
  trigger: Trigger
  functionName?: string
  /** As the function got it, for a replay. It is never shown. */
  event?: string
  /** For a queue message. A redrive changes a message's id, so `originalId` is the id that it was sent with. */
  message?: { id: string; originalId: string; attempt: number }
  trace?: Trace
  problem?: string
  lines: string[]
  sent: Message[]
  size: number
}

interface SqsRecord {
  messageId: string
  eventSource: string
  attributes?: { ApproximateReceiveCount?: string }
}

/** A running invocation. `isSoleSender` is false if the function had other invocations running when it sent the message. */
interface Running {
  functionName: string
  sent: { message: Message; isSoleSender: boolean }[]
}

/** The most recent invocations, within a fixed budget of memory. */
export class History {
  readonly #entries = new Map<number, Entry>()
  readonly #running = new Set<Running>()
  readonly #originalIdOf: (messageId: string) => string
  #lastId = 0
  #size = 0
  /** Changes whenever an entry does, so that the page can ask whether there is anything new. A restart changes it too. */
  version: number = Date.now()

  constructor(originalIdOf: (messageId: string) => string) {
    this.#originalIdOf = originalIdOf
  }

  /** Newest first. */
  get entries(): Entry[] {
    return [...this.#entries.values()].reverse()
  }

  get(id: number): Entry | undefined {
    return this.#entries.get(id)
  }

  #add(fields: Pick<Entry, 'kind' | 'name' | 'title'> & Partial<Entry>): Entry {
    const entry = { id: ++this.#lastId, startedAt: Date.now(), trigger: {}, lines: [], sent: [], size: 0, ...fields }
    this.#entries.set(entry.id, entry)
    this.#grow(entry, fields.event?.length ?? 0)
    return entry
  }

  /** Accounts for more text in an entry, and drops the oldest finished entries until the limits hold again. */
  #grow(entry: Entry, characters: number): void {
    this.version++
    if (!this.#entries.has(entry.id)) return
    entry.size += characters
    this.#size += characters
    for (const oldest of this.#entries.values()) {
      if (this.#entries.size <= MAX_ENTRIES && this.#size <= MAX_CHARACTERS) break
      if (oldest.status !== undefined) this.#remove(oldest)
    }
  }

  #remove(entry: Entry): void {
    if (this.#entries.delete(entry.id)) this.#size -= entry.size
  }

  /** Records a request that the gateway answered by itself. */
  addRefusal(title: string, status: number, problem: string): void {
    this.#add({ kind: 'gateway', name: 'gateway', title, status, durationMs: 0, problem })
  }

  noteSent(functionName: string, message: Message): void {
    const candidates = [...this.#running].filter((running) => running.functionName === functionName)
    for (const { sent } of candidates)
      if (sent.length < MAX_LINES) sent.push({ message, isSoleSender: candidates.length === 1 })
  }

  /** An entry for each record of an SQS batch, or else one for the event. */
  #entriesFor(spec: FunctionSpec, event: string, trigger: Trigger): Entry[] {
    const { name } = spec.metadata
    const common = { name, title: name, functionName: spec.name, trigger }
    const parsed = JSON.parse(event)
    if (spec.metadata.kind === 'endpoint')
      return [this.#add({ ...common, kind: 'request', title: parsed?.routeKey ?? name, event })]
    const records: SqsRecord[] = Array.isArray(parsed?.Records) ? parsed.Records : []
    if (records[0]?.eventSource !== 'aws:sqs')
      return [this.#add({ ...common, kind: trigger.schedule ? 'schedule' : 'event', event })]
    return records.map((record) => {
      const [id, attempt] = [record?.messageId, Number(record?.attributes?.ApproximateReceiveCount)]
      const message = { id, originalId: this.#originalIdOf(id), attempt }
      return this.#add({ ...common, kind: 'message', event: JSON.stringify({ Records: [record] }), message })
    })
  }

  /** Records one invocation of a function. */
  watch(spec: FunctionSpec, event: string, trigger: Trigger): ReturnType<NonNullable<PoolOptions['watch']>> {
    const entries = this.#entriesFor(spec, event, trigger)
    const running: Running = { functionName: spec.name, sent: [] }
    this.#running.add(running)
    const entriesOf = (recordId: string | undefined): Entry[] => {
      const own = entries.filter(({ message }) => message && message.id === recordId)
      return own.length > 0 ? own : entries
    }
    return {
      line: (text, runningRecordId) => {
        const { line, recordId = runningRecordId } = redactLine(text, spec) ?? {}
        for (const entry of line ? entriesOf(recordId) : []) {
          if (entry.lines.length > MAX_LINES) continue
          entry.lines.push(entry.lines.length < MAX_LINES ? (line as string) : '… (further lines are in the terminal)')
          this.#grow(entry, (line as string).length)
        }
      },
      trace: (trace) => {
        const entry = entriesOf(trace.recordId).find((one) => !one.trace)
        if (!entry) return
        Object.assign(entry, {
          trace,
          status: trace.status,
          durationMs: trace.durationMs,
          title: trace.title ?? entry.title,
        })
        this.#grow(entry, JSON.stringify(trace).length)
      },
      end: (outcome) => {
        this.#running.delete(running)
        for (const entry of entries) this.#finish(entry, outcome, spec)
        this.#attribute(running, entries)
        this.#dropEarlierIdleRun(entries[0] as Entry)
      },
    }
  }

  #finish(entry: Entry, outcome: Outcome, { metadata }: FunctionSpec): void {
    entry.durationMs ??= Date.now() - entry.startedAt
    // The trace of a failure explains it better than the function error that follows from it.
    if ('error' in outcome && !entry.trace?.error) {
      const text = metadata.hidesValues && !outcome.interrupted ? 'The function failed.' : outcome.error
      Object.assign(entry, { status: 500, problem: clip(String(scrub(text, new Set(metadata.hides))), 2000) })
    }
    entry.status ??= 200
    this.#grow(entry, 0)
  }

  /** Gives each sent message to the entry with its correlation id, or else to the only entry that can have sent it. */
  #attribute({ sent }: Running, entries: Entry[]): void {
    for (const { message, isSoleSender } of sent) {
      const correlationId = message.attributes[ATTRIBUTES.correlationId]?.StringValue
      const sender =
        entries.find(({ trace }) => trace && trace.correlationId === correlationId) ??
        (isSoleSender && entries.length === 1 ? entries[0] : undefined)
      sender?.sent.push(message)
      if (sender) this.#grow(sender, message.body.length)
    }
  }

  /** A relay runs every minute. Of a function's uneventful runs by the clock, only the latest is kept. */
  #dropEarlierIdleRun(latest: Entry): void {
    const isIdle = ({ trigger, status, sent, lines }: Entry): boolean =>
      trigger.schedule === 'clock' && status === 200 && sent.length === 0 && lines.length <= 1
    if (!isIdle(latest)) return
    for (const entry of this.#entries.values())
      if (entry !== latest && entry.functionName === latest.functionName && isIdle(entry)) this.#remove(entry)
  }
}
