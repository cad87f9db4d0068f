import { randomUUID } from 'node:crypto'
import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import type { Reply } from '../events/http/response.ts'
import { ATTRIBUTES } from '../messaging/attributes.ts'
import { type Channel, checkSchema, describeChannel } from '../messaging/channel.ts'
import { outboxFor } from '../messaging/outbox.ts'
import { wholeNumber } from '../messaging/receive.ts'
import { tenantClaims } from '../stores/caller-key.ts'
import { epochSeconds } from '../stores/store.ts'
import { JOB_KEYS, jobKey, ownerOf, type StartRecord } from './records.ts'

export interface JobOptions<TInput extends StandardSchemaV1, TResult extends StandardSchemaV1> {
  /** The schema of what the worker gets. */
  input: TInput
  /** The schema of what the worker returns. The job's owner sees its output. */
  result?: TResult
  /** How long the status is kept, from the job's start. Default: a week. At least two days. */
  keepSeconds?: number
  /** The `path` of `jobStatus`, for the `Location` header. Default `/jobs`. */
  statusPath?: string
}

/** The 202 response for a job that has been started. */
export interface Accepted extends Reply<{ id: string; status: 'queued' }> {
  body: { id: string; status: 'queued' }
}

/** A kind of long-running work. The handler that starts it and its worker import the same job. */
export interface Job<
  TInput extends StandardSchemaV1 = StandardSchemaV1,
  TResult extends StandardSchemaV1 = StandardSchemaV1,
> extends Channel {
  readonly input: TInput
  readonly result?: TResult
  /** Starts the job if the running transaction commits, and returns the 202 response for it. */
  start(input: StandardSchemaV1.InferInput<TInput>): Accepted
}

export const DEFAULT_STATUS_PATH = '/jobs'

/** The `Retry-After` of a job that has not ended. */
export const POLL_SECONDS = '2'

const DAY_SECONDS = 86_400

const STARTER: Channel['sender'] = {
  table: [{ actions: ['PutItem'], keys: JOB_KEYS, viaTransaction: true }],
  statuses: [202],
  responseBodies: {
    202: {
      type: 'object',
      required: ['id', 'status'],
      properties: { id: { type: 'string', format: 'uuid' }, status: { type: 'string', enum: ['queued'] } },
    },
  },
  responseHeaders: {
    location: "Where to read the job's status, after a 202.",
    'retry-after': 'How many seconds to wait before asking again.',
  },
}

function startRecord(call: Call, keepSeconds: number): StartRecord {
  const { caller } = call
  const iss = caller?.claims.iss
  const claims = { ...(iss !== undefined && { iss }), ...Object.fromEntries(tenantClaims(call) as [string, unknown][]) }
  const startedAt = Date.now()
  return {
    expiresAt: epochSeconds(startedAt) + keepSeconds,
    entry: {
      owner: ownerOf(call),
      startedAt,
      ...(caller && { caller: { id: caller.id, claims } }),
    },
  }
}

/**
 * Defines a kind of job: work that a request starts, a worker does, and the caller polls for.
 * @example export const yearlyReport = job('report.yearly', { input: z.object({ year: z.int() }) })
 */
export function job<TInput extends StandardSchemaV1, TResult extends StandardSchemaV1 = StandardSchemaV1>(
  name: string,
  options: JobOptions<TInput, TResult>,
): Job<TInput, TResult> {
  const { input, result, keepSeconds = 7 * DAY_SECONDS, statusPath = DEFAULT_STATUS_PATH } = options ?? {}
  const description = { ...describeChannel('job', name, input), statusPath }
  if (result !== undefined) checkSchema(`The result of the job ${name}`, result)
  wholeNumber('job: keepSeconds', keepSeconds, 2 * DAY_SECONDS, 3650 * DAY_SECONDS)
  if (!/^(\/[\w.~-]+)+$/.test(statusPath))
    throw new TypeError(`job: statusPath looks like "/jobs", not "${statusPath}".`)

  function start(payload: unknown): Accepted {
    const outbox = outboxFor(description)
    const call = currentCall() as Call
    const id = randomUUID()
    outbox.add(description, payload, { [ATTRIBUTES.jobId]: id })
    outbox.transaction.save(jobKey(id, 'start'), startRecord(call, keepSeconds))
    call.notes.jobId = id
    const headers = { location: `${call.request?.basePath ?? ''}${statusPath}/${id}`, 'retry-after': POLL_SECONDS }
    return { statusCode: 202, headers, body: { id, status: 'queued' } }
  }

  return { name, description, sender: STARTER, input, result, start }
}
