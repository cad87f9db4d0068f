// A job has up to three records. They are separate so that a late progress report cannot undo an outcome.
import { randomUUID } from 'node:crypto'
import type { Call } from '../core/call.ts'
import type { Caller } from '../events/http/identity.ts'
import { callerIdentity, scopeOf, tenantClaims } from '../stores/caller-key.ts'
import { canonicalJson, digest } from '../stores/digest.ts'
import type { Claim } from '../stores/key-value.ts'
import type { RecordFields, RecordStore } from '../stores/records.ts'
import type { Key } from '../stores/store.ts'

export const JOB_KEYS: readonly string[] = ['job#*']

/** No attempt starts later than this after the job did. */
export const START_WITHIN_MS = 24 * 3_600_000

/** Lambda's longest timeout, and a minute to spare. */
export const LONGEST_ATTEMPT_MS = 16 * 60_000

/** Why a job failed. It holds only what the error would tell an HTTP client. */
export interface JobError {
  status: number
  title: string
  detail: string
}

/** Written with the commit that starts the job. */
export interface StartRecord extends RecordFields {
  expiresAt: number
  entry: {
    /** From `ownerOf`. */
    owner: string
    /** The starter, with only the claims that name its issuer and tenant. It becomes the worker's `call.caller`. */
    caller?: Pick<Caller, 'id' | 'claims'>
    startedAt: number
  }
}

/** Written by the worker, outside its transaction. `attempt` is the id of the SQS message that runs the job. */
export interface RunRecord extends Claim {
  attempts: number
  /** When the last attempt's function will have stopped, in epoch milliseconds. */
  busyUntil: number
  /** As JSON. */
  progress?: string
}

/** Written once: with the worker's commit if the job succeeds, and by itself if the job fails. */
export interface OutcomeRecord extends Claim {
  /** The result, packed. */
  response?: string | Uint8Array
  /** A `JobError`, as JSON. */
  failure?: string
}

export interface JobRecords {
  start: StartRecord
  run?: RunRecord
  outcome?: OutcomeRecord
}

export const jobKey = (id: string, part: keyof JobRecords): Key => ({ pk: `job#${id}`, sk: part })

/** Identifies a caller within a tenant. */
export function ownerOf(call: Call): string {
  return digest(canonicalJson([callerIdentity(call), tenantClaims(call), scopeOf(call, undefined)]))
}

export function newOutcome(start: StartRecord, fields: Pick<OutcomeRecord, 'response' | 'failure'>): OutcomeRecord {
  return { attempt: randomUUID(), done: true, expiresAt: start.expiresAt, ...fields }
}

/** Undefined if there is no such job, or it has expired. */
export async function loadJob(records: RecordStore, id: string): Promise<JobRecords | undefined> {
  const parts = ['start', 'run', 'outcome'] as const
  const [start, run, outcome] = await Promise.all(parts.map((part) => records.load(jobKey(id, part))))
  return Number(start?.expiresAt) > Date.now() / 1000 ? ({ start, run, outcome } as JobRecords) : undefined
}

export const TOO_LATE: JobError = {
  status: 504,
  title: 'Gateway Timeout',
  detail: 'The job did not finish within a day of its start.',
}
