// What the console's routes return. The page imports these types too, so nothing here may depend on Node.

/** A middleware hook, the handler, a span or a store call. A `notice` is a moment, such as the commit. */
export interface TraceStep {
  kind: 'middleware' | 'handler' | 'span' | 'store' | 'notice'
  name: string
  phase?: 'before' | 'after' | 'onError'
  /** The index of the step that this one ran inside. */
  parent?: number
  /** Since the start of the trace. */
  startMs: number
  /** Missing if the step was still running when the invocation ended. */
  durationMs?: number
  /** `answered` is for the hook that answered in place of the handler. */
  outcome?: 'failed' | 'answered'
  attributes?: unknown
}

export interface ShownError {
  name?: string
  message?: string
  stack?: string
  errors?: { in: string; field: string; code: string; detail?: string }[]
  cause?: ShownError
}

/** What a worker saw of one request or one record. All of it has been redacted. */
export interface Trace {
  recordId?: string
  correlationId: string
  /** The method and path of a request. */
  title?: string
  status: number
  durationMs: number
  coldStart: boolean
  /** The names of the chain's middlewares, outermost first. */
  middlewares: string[]
  /** Those that took part. After an error, some join in even though their turn had not come. */
  started: string[]
  steps: TraceStep[]
  /** How many steps were left out because there were too many. */
  omittedSteps: number
  notes: Record<string, unknown>
  input: Record<string, unknown>
  output?: unknown
  error?: ShownError
}

/** A row of the list of invocations. */
export interface InvocationSummary {
  id: number
  /** `gateway` is a request that the gateway answered without invoking a function. */
  kind: 'request' | 'message' | 'schedule' | 'event' | 'gateway'
  /** The handler's name. */
  name: string
  title: string
  startedAt: number
  /** Missing while it runs. */
  status?: number
  durationMs?: number
  badges: string[]
}

/** A message that an invocation sent, with each delivery of it. */
export interface SentMessage {
  /** The topic or job, if the outbox sent it. */
  topic?: string
  queue: string
  /** Where the message is now. Missing once it has been processed or deleted. */
  state?: string
  body: unknown
  deliveries: InvocationSummary[]
}

export interface InvocationDetail extends InvocationSummary {
  trace?: Trace
  /** Why the gateway refused the request, or why Lambda would report a function error. */
  problem?: string
  lines: string[]
  canReplay: boolean
  sent: SentMessage[]
  /** The invocation that sent this message, or of which this is a replay. */
  cause?: InvocationSummary
  /** Other deliveries of this message, and other invocations with this correlation id. */
  related: InvocationSummary[]
}

export interface MessageView {
  id: string
  state: string
  sentAt: number
  visibleAt: number
  receives: number
  isDeadLetter: boolean
  body: unknown
  lastDelivery?: InvocationSummary
}

export interface QueueView {
  name: string
  label: string
  consumers: string[]
  /** The consumers, or else the queues, whose dead letters it holds. */
  deadLettersOf: string[]
  maxReceiveCount?: number
  counts: Record<'waiting' | 'running' | 'retrying' | 'delayed', number>
  /** The oldest messages only. */
  messages: MessageView[]
}

export interface ScheduleView {
  name: string
  target: string
  expression: string
  /** Missing if it is disabled, or will never run again. */
  dueAt?: number
}

export interface HandlerView {
  name: string
  source: string
  /** Its routes, queues and schedules. */
  triggers: string[]
  isOpen: boolean
  timeoutSeconds: number
  memoryMb: number
  middlewares: string[]
  policy: { effect: string; actions: string[]; resources: string[]; condition?: unknown }[]
}

export interface TablePage {
  tables: string[]
  table?: string
  keys: string[]
  /** Whether a handler of this table logs with `values: false`, so that only names and types are shown. */
  hidesValues: boolean
  items: Record<string, unknown>[]
  /** For the next page. */
  cursor?: string
}
