import type { Call } from '../core/call.ts'
import { messageJson } from './payload.ts'

/** The message attributes that the library sets. */
export const ATTRIBUTES = {
  /** The same on every copy of an event, unlike the SQS message id. */
  eventId: 'x-event-id',
  channel: 'x-topic',
  correlationId: 'x-request-id',
  /** As a JSON string, because an attribute cannot be empty or hold every character. */
  tenant: 'x-tenant',
  jobId: 'x-job-id',
} as const

const MAX_ATTRIBUTES = 10
const MAX_TENANT_BYTES = 1024
const MAX_TRACE_HEADER_LENGTH = 1500

/** SQS would refuse the message for good because of such an attribute, which a client's `baggage` header could cause. */
function isAllowed([name, value]: [string, string]): boolean {
  return (
    /^(?!aws\.|amazon\.)[\w-]+(\.[\w-]+)*$/i.test(name) &&
    name.length <= 100 &&
    value.length <= MAX_TRACE_HEADER_LENGTH &&
    /^[\x21-\x7e][\x20-\x7e]*$/.test(value)
  )
}

/** The given attributes, and those that carry the invocation's correlation id, tenant and trace context. */
export function withContext(call: Call, given: Record<string, string>): Record<string, string> {
  const attributes: Record<string, string> = { ...given, [ATTRIBUTES.correlationId]: call.id }
  if (call.tenant !== undefined) {
    const tenant = messageJson(call.tenant)
    if (Buffer.byteLength(tenant) > MAX_TENANT_BYTES) {
      throw new RangeError(`A tenant of more than ${MAX_TENANT_BYTES} bytes cannot be sent with a message.`)
    }
    attributes[ATTRIBUTES.tenant] = tenant
  }
  const room = MAX_ATTRIBUTES - Object.keys(attributes).length
  return { ...Object.fromEntries(Object.entries(call.traceHeaders).filter(isAllowed).slice(0, room)), ...attributes }
}
