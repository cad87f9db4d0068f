import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Advice } from '../core/advice.ts'
import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description } from '../core/description.ts'
import { BadRequestError, InternalServerError } from '../errors/classes.ts'
import type { Message } from '../events/source.ts'
import { ATTRIBUTES } from '../messaging/attributes.ts'
import { MESSAGING_METRICS } from '../messaging/metrics.ts'
import { checkFollowsTransactional, OUTBOX_ACCESS, Outbox } from '../messaging/outbox.ts'
import { decodePayload, messageJson, summarize } from '../messaging/payload.ts'
import { checkKind, describeReceiver, type QueueOptions, receive, wholeNumber } from '../messaging/receive.ts'
import { queues } from '../messaging/transport.ts'
import { pack } from '../stores/pack.ts'
import type { Job } from './job.ts'
import {
  JOB_KEYS,
  type JobError,
  type JobRecords,
  jobKey,
  loadJob,
  newOutcome,
  type RunRecord,
  START_WITHIN_MS,
  TOO_LATE,
} from './records.ts'
import { claimAttempt, isRunByAnother, jobErrorOf, type RunningJob, recordFailure, runningJob } from './run.ts'

export interface WorkerOptions<TInput = unknown> extends QueueOptions {
  /** How often the handler may run before the job fails. Default 3. */
  attempts?: number
  /** Cleans up after a job that has succeeded or failed. It runs at least once, and is retried if it throws. */
  onEnd?: (job: { id: string; input: TInput; status: 'succeeded' | 'failed' }) => unknown
}

/** Deliveries beyond the attempts. They record the failure of a last attempt that was killed, and run `onEnd`. */
const SPARE_DELIVERIES = 5
const RETRY_STEP_SECONDS = 5
const RESCHEDULE_TIMEOUT_MS = 1000

const INTERRUPTED: JobError = {
  status: 500,
  title: 'Internal Server Error',
  detail: 'The job was interrupted, and has no attempts left.',
}

/** A client error says that the job cannot succeed, except for those that ask for a retry. */
const isPermanent = ({ status }: JobError): boolean => status < 500 && ![408, 409, 429].includes(status)

/** One delivery of a job's message. */
interface JobDelivery extends JobRecords {
  call: Call
  id: string
  message: Message
  outbox: Outbox
}

/** The result as it is stored, or undefined if there is none. */
async function packResult({ name, result: schema }: Job, returned: unknown): Promise<string | Uint8Array | undefined> {
  const checked = schema ? await schema['~standard'].validate(returned) : { value: returned }
  if (checked.issues) {
    const faults = summarize(checked.issues, returned)
    throw new InternalServerError(`The result of the job ${name} does not match its schema. ${faults}`)
  }
  if (checked.value === undefined) return undefined
  const packed = pack(checked.value)
  if (packed) return packed
  throw new InternalServerError(`The result of the job ${name} is too large. Store it, and return where it is.`)
}

/** Shortens the wait for the next delivery, which would otherwise be as long as the function's timeout. */
async function redeliverIn(seconds: number, { call, message }: JobDelivery): Promise<void> {
  try {
    await queues().redeliverIn(seconds, message.record, RESCHEDULE_TIMEOUT_MS)
  } catch (error) {
    call.log('warn', "The job's next attempt must wait for the visibility timeout", { error })
  }
}

/**
 * Makes a consumer the worker of a job. `input.body` is the job's input, and `job` reports progress. What the handler
 * returns is the job's result, and is committed with the handler's writes.
 * @example consumer({ name: 'buildReport', timeoutSeconds: 900 }).use([transactional({ store }), worker(yearlyReport)])
 */
export function worker<TInput extends StandardSchemaV1, TResult extends StandardSchemaV1>(
  job: Job<TInput, TResult>,
  { attempts = 3, onEnd, queue, maxConcurrency }: WorkerOptions<StandardSchemaV1.InferOutput<TInput>> = {},
): Middleware<
  { input: { body: StandardSchemaV1.InferOutput<TInput> }; job: RunningJob },
  StandardSchemaV1.InferInput<TResult>
> {
  checkKind('worker', job, 'job')
  const channel = job.description
  const maxReceiveCount = wholeNumber('worker: attempts', attempts, 1, 100) + SPARE_DELIVERIES
  const receiver = describeReceiver('worker', { channel, queue, maxConcurrency, maxReceiveCount, batchSize: 1 })
  const description: Description = {
    ...receiver,
    messaging: { ...receiver.messaging, sends: onEnd ? [channel] : [] },
    table: [
      { actions: ['GetItem', 'PutItem'], keys: JOB_KEYS, viaTransaction: true },
      ...(onEnd ? [OUTBOX_ACCESS] : []),
    ],
    graphs: [{ title: 'jobs failed', metric: MESSAGING_METRICS.jobsFailed, statistic: 'Sum' }],
    check(handler) {
      receiver.check?.(handler)
      checkFollowsTransactional('worker', handler)
    },
  }

  /** Acknowledges the message of a job that has ended, without running the handler. */
  async function finish({ call, id, message }: JobDelivery, status: 'succeeded' | 'failed'): Promise<Advice> {
    call.notes.jobStatus = status
    await onEnd?.({ id, status, input: await decodePayload(channel, message.payload) })
    return { answer: null }
  }

  async function giveUp(delivery: JobDelivery, error: JobError): Promise<Advice> {
    const { call, outbox, id, start } = delivery
    const { records } = outbox.transaction
    if (!(await recordFailure(records, id, start, error))) {
      const outcome = await records.load(jobKey(id, 'outcome'))
      return finish(delivery, outcome?.failure ? 'failed' : 'succeeded')
    }
    call.log('error', 'The job has failed', { reason: error.detail })
    return finish(delivery, 'failed')
  }

  async function attempt(delivery: JobDelivery, run: RunRecord): Promise<Advice> {
    const { call, id, message, outbox, start } = delivery
    const { records } = outbox.transaction
    async function onError(error: unknown): Promise<void> {
      const failure = jobErrorOf(error)
      const isFinal = run.attempts >= attempts || isPermanent(failure)
      // If this fails, the next delivery records it. That delivery also runs `onEnd`.
      if (isFinal) {
        await recordFailure(records, id, start, failure).catch((cause) =>
          call.log('warn', "The job's failure could not be stored yet", { error: cause }),
        )
      }
      await redeliverIn(isFinal ? 1 : run.attempts * RETRY_STEP_SECONDS, delivery)
    }
    let body: unknown
    try {
      body = await decodePayload(channel, message.payload)
    } catch (error) {
      await onError(error)
      throw error
    }
    return {
      add: { input: { body }, job: runningJob(call, records, id, run) },
      async beforeCommit(transaction) {
        transaction.claim(jobKey(id, 'outcome'), newOutcome(start, { response: await packResult(job, call.result) }))
        // The commit acknowledges this message whatever happens next, so `onEnd` needs a message of its own.
        if (onEnd) outbox.addMessage(job.name, messageJson(message.payload), { [ATTRIBUTES.jobId]: id })
      },
      onError,
    }
  }

  return defineMiddleware(description, async (call) => {
    const outbox = new Outbox('worker', call)
    const message = receive(call, 'worker', job)
    const { records } = outbox.transaction
    const id = message.headers?.[ATTRIBUTES.jobId]
    const found = id && (await loadJob(records, id))
    if (!found)
      throw new BadRequestError(`This message belongs to no job. Use ${job.name}'s start(), or the job has expired.`)
    const { start, run, outcome } = found
    const delivery = { ...found, call, id, message, outbox }
    const { caller, startedAt } = start.entry
    call.notes.jobId = id
    if (caller) call.caller = { ...caller, scopes: [], roles: [] }

    if (outcome) return finish(delivery, outcome.failure ? 'failed' : 'succeeded')
    if (Date.now() > startedAt + START_WITHIN_MS) return giveUp(delivery, TOO_LATE)
    const messageId = message.id as string
    if (isRunByAnother(run, messageId)) return { answer: null }
    if (run && run.attempts >= attempts) return giveUp(delivery, INTERRUPTED)
    const claimed = await claimAttempt(call, records, id, messageId, found)
    return claimed ? attempt(delivery, claimed) : { answer: null }
  })
}
