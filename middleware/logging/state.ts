import type { Logger } from '@aws-lambda-powertools/logger'
import type { Level } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { scrub } from '../redaction/scrub.ts'

/** What logging keeps for one invocation. Handler code may add keys before `logging` has started, or without it. */
export interface LogState {
  /** The fields that every line of the invocation carries. */
  keys: Record<string, unknown>
  /** The tenant that `keys` was last updated for. */
  tenant?: string
  /** Further keys to hide, in lower case. */
  redact?: ReadonlySet<string>
  /** Some `logging` on the chain has `values: false`. */
  hidesValues?: boolean
  isSamplingDecided?: boolean
  /** The logger of the outermost `logging`, and its function that redacts and writes a line. */
  logger?: Logger
  write?(level: Level, message: string, fields: object): void
}

const newState = (): LogState => ({ keys: {} })

/** The invocation's log state. Read it for each line, because any middleware may set the tenant at any time. */
export function logStateOf(call: Call): LogState {
  const state = call.state(newState)
  if (state.tenant !== call.tenant) {
    state.tenant = call.tenant
    state.keys.tenant_id = scrub(call.tenant)
  }
  return state
}

export function currentLogState(): LogState | undefined {
  const call = currentCall()
  return call && logStateOf(call)
}

/** The keys that `logging` sets, which `resetKeys` leaves in place. */
export const INVOCATION_KEYS =
  /^(correlationId|recordId|loggedApiName|cold_start|function_(name|request_id)|tenant_id)$/

/** The keys that identify an invocation. Those that come from Lambda have the names that Powertools gives them. */
export function invocationKeys({ id, coldStart, context, delivery }: Call, name: string): Record<string, unknown> {
  const keys: Record<string, unknown> = { correlationId: id }
  if (delivery?.message) keys.recordId = scrub(delivery.message.id)
  keys.loggedApiName = name
  keys.cold_start = coldStart
  keys.function_name = context.functionName
  keys.function_request_id = context.awsRequestId
  return keys
}
