import type { Call } from '../core/call.ts'
import { titleOf } from '../errors/classes.ts'
import { classify } from '../errors/classify.ts'
import { fromJson, toJson } from '../events/json.ts'
import { MESSAGING_METRICS } from '../messaging/metrics.ts'
import type { RecordStore } from '../stores/records.ts'
import { count } from '../timing/measures.ts'
import {
  type JobError,
  type JobRecords,
  jobKey,
  LONGEST_ATTEMPT_MS,
  newOutcome,
  type RunRecord,
  type StartRecord,
} from './records.ts'

/** What a worker's handler gets as `event.job`. */
export interface RunningJob {
  readonly id: string
  /** 1 for the first attempt. */
  readonly attempt: number
  /** What was last reported, by this attempt or an earlier one. */
  readonly progress: unknown
  /** Shows progress to the job's owner at once, outside the transaction. A database failure is only logged. */
  report(progress: unknown): Promise<void>
}

const MAX_PROGRESS_BYTES = 16_384

/** What an HTTP client would be told about an error. The message of a bug stays in the log. */
export function jobErrorOf(error: unknown): JobError {
  const { statusCode: status, expose, message } = classify(error)
  return { status, title: titleOf(status), detail: expose ? message.slice(0, 2000) : 'The job failed unexpectedly.' }
}

/** Records that the job has failed. Returns false if it had an outcome already. */
export async function recordFailure(
  records: RecordStore,
  id: string,
  start: StartRecord,
  error: JobError,
): Promise<boolean> {
  const recorded = await records.claim(jobKey(id, 'outcome'), newOutcome(start, { failure: JSON.stringify(error) }))
  if (recorded) count(MESSAGING_METRICS.jobsFailed)
  return recorded
}

/**
 * Whether a message is a spare copy, which can be dropped. A job may be sent twice, and the message that runs it is
 * redelivered until the job has ended. Between attempts a copy may take over, as after a redrive from the dead-letter queue.
 */
export function isRunByAnother(run: RunRecord | undefined, messageId: string): boolean {
  return run !== undefined && run.attempt !== messageId && Date.now() < run.busyUntil
}

/** Counts an attempt before it runs, so that a kill cannot hide it. Undefined if another message was faster. */
export async function claimAttempt(
  call: Call,
  records: RecordStore,
  id: string,
  messageId: string,
  { start, run }: JobRecords,
): Promise<RunRecord | undefined> {
  const next: RunRecord = {
    attempt: messageId,
    done: false,
    expiresAt: start.expiresAt,
    attempts: (run?.attempts ?? 0) + 1,
    busyUntil: Math.ceil(Date.now() + Math.min(call.timeLeftMs, LONGEST_ATTEMPT_MS)),
    progress: run?.progress,
  }
  const key = jobKey(id, 'run')
  if (!run || run.attempt === messageId) return (await records.claim(key, next)) ? next : undefined
  await records.save(key, next, { if: { attempt: run.attempt, attempts: run.attempts } })
  return next
}

/** The `job` of an attempt whose run record has been stored. */
export function runningJob(call: Call, records: RecordStore, id: string, run: RunRecord): RunningJob {
  let latest = run.progress
  let stored = latest
  let writing = Promise.resolve()

  /** Writes happen one at a time, and skip to the latest report, so that an older one never replaces a newer one. */
  async function write(): Promise<void> {
    const progress = latest
    // A handler that has timed out may still be running, and must not overwrite the next attempt's record.
    if (progress === stored || call.ended) return
    try {
      await records.claim(jobKey(id, 'run'), { ...run, progress })
      stored = progress
    } catch (error) {
      call.log('warn', "The job's progress could not be stored", { error })
    }
  }

  return {
    id,
    attempt: run.attempts,
    get progress(): unknown {
      return latest && fromJson(latest)
    },
    report(progress) {
      const json = toJson(progress)
      if (Buffer.byteLength(json ?? '') > MAX_PROGRESS_BYTES) {
        throw new RangeError(`A job's progress can have up to ${MAX_PROGRESS_BYTES} bytes as JSON.`)
      }
      latest = json
      writing = writing.then(write)
      return writing
    },
  }
}
