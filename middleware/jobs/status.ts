import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Call } from '../core/call.ts'
import { currentCall } from '../core/current.ts'
import { defineMiddleware } from '../core/define.ts'
import type { EndpointOptions } from '../core/description.ts'
import { type Endpoint, endpoint } from '../endpoint.ts'
import { NotFoundError } from '../errors/classes.ts'
import { fromJson } from '../events/json.ts'
import { unpack } from '../stores/pack.ts'
import { isTable, transactionalStoreOf } from '../stores/ports.ts'
import type { Store } from '../stores/store.ts'
import type { TransactionalStore } from '../stores/transactions.ts'
import { DEFAULT_STATUS_PATH, POLL_SECONDS } from './job.ts'
import {
  JOB_KEYS,
  type JobError,
  type JobRecords,
  LONGEST_ATTEMPT_MS,
  loadJob,
  ownerOf,
  START_WITHIN_MS,
  TOO_LATE,
} from './records.ts'

export interface JobStatusOptions extends EndpointOptions {
  /** The store that the jobs' handlers give to `transactional`. */
  store: Store | TransactionalStore
  /** The route is `GET <path>/{id}`. Default `/jobs`. */
  path?: string
}

/** The body of the status endpoint's response. */
export interface JobStatus {
  id: string
  status: 'queued' | 'running' | 'succeeded' | 'failed'
  progress?: unknown
  result?: unknown
  error?: JobError
}

const JOB_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/

const statusJsonSchema = (): Record<string, unknown> => ({
  type: 'object',
  required: ['id', 'status'],
  properties: {
    id: { type: 'string', format: 'uuid' },
    status: { type: 'string', enum: ['queued', 'running', 'succeeded', 'failed'] },
    progress: {
      type: ['object', 'array', 'string', 'number', 'boolean', 'null'],
      description: 'What the job last reported.',
    },
    result: {
      type: ['object', 'array', 'string', 'number', 'boolean', 'null'],
      description: 'Once the job has succeeded.',
    },
    error: {
      type: 'object',
      description: 'Once the job has failed.',
      required: ['status', 'title', 'detail'],
      properties: { status: { type: 'integer' }, title: { type: 'string' }, detail: { type: 'string' } },
    },
  },
})

/** Describes the response in the OpenAPI document, as Standard JSON Schema, so that no schema library is bundled. */
const STATUS_SCHEMA = {
  '~standard': {
    version: 1,
    vendor: 'middy-aspects',
    validate: (value: unknown) => ({ value }),
    jsonSchema: { input: statusJsonSchema, output: statusJsonSchema },
  },
} as StandardSchemaV1

function statusOf(id: string, { start, run, outcome }: JobRecords): JobStatus {
  const known = { id, status: run ? 'running' : 'queued', progress: run?.progress && fromJson(run.progress) } as const
  if (outcome?.failure) return { ...known, status: 'failed', error: JSON.parse(outcome.failure) }
  if (outcome) return { ...known, status: 'succeeded', result: outcome.response && unpack(outcome.response) }
  // No worker has recorded an outcome, as when it cannot even load, and none may start any more.
  const isAbandoned = Date.now() > start.entry.startedAt + START_WITHIN_MS + LONGEST_ATTEMPT_MS
  return isAbandoned ? { ...known, status: 'failed', error: TOO_LATE } : known
}

/**
 * The endpoint `GET /jobs/{id}`, which tells a job's owner its status, progress and result. Anyone else gets 404.
 * @example export const handler = jobStatus({ store })
 */
export function jobStatus({ store, path = DEFAULT_STATUS_PATH, ...options }: JobStatusOptions): Endpoint {
  const records = transactionalStoreOf('jobStatus', store)
  const declaration = defineMiddleware(
    {
      name: 'jobStatus',
      statuses: [404],
      schemas: { response: STATUS_SCHEMA },
      responseHeaders: { 'retry-after': 'How many seconds to wait before asking again, until the job has ended.' },
      table: isTable(store) ? [{ actions: ['GetItem'], keys: JOB_KEYS }] : [],
    },
    () => undefined,
  )
  return endpoint(`GET ${path}/{id}`, { name: 'getJob', summary: 'Get the status of a job', ...options })
    .use(declaration)
    .handler(async () => {
      const call = currentCall() as Call
      const id = call.request?.parameters.id ?? ''
      const found = JOB_ID.test(id) ? await loadJob(records, id) : undefined
      if (found?.start.entry.owner !== ownerOf(call)) throw new NotFoundError('There is no such job.')
      const body = statusOf(id, found)
      const hasEnded = body.status === 'succeeded' || body.status === 'failed'
      const headers = { 'cache-control': 'no-store', ...(!hasEnded && { 'retry-after': POLL_SECONDS }) }
      return { statusCode: 200, headers, body }
    })
}
