// The request's side of an import job: asking for one, its larger limits, and starting it.
import { randomUUID } from 'node:crypto'
import {
  defineMiddleware,
  type HttpEvent,
  logger,
  type Middleware,
  type Reply,
  requestOf,
} from '../../../middleware/index.ts'
import type { ImportReport } from '../files/report.ts'
import type { GoodRow } from '../files/rows.ts'
import { MAX_JOB_FILE_BYTES } from '../files/upload.ts'
import * as may from '../table-access.ts'
import { importJob, type Upload } from './job.ts'
import { deleteUpload, toParts, writeParts } from './parts.ts'

export const MAX_JOB_ROWS = 100_000

/** Whether the request has `Prefer: respond-async` (RFC 7240), alone or among other preferences. */
export const prefersJob = (event: HttpEvent): boolean =>
  /(^|,)\s*respond-async\s*($|[,;])/i.test(requestOf(event).headers.prefer ?? '')

/** Inflates a job's file under the job's size limit. Later middlewares that read the body would apply a lower one. */
export const allowLargeFile: Middleware = defineMiddleware(
  {
    name: 'allowLargeFile',
    requestHeaders: { prefer: '`respond-async` runs the import as a job, which answers 202 and takes larger files.' },
    responseHeaders: { 'preference-applied': '`respond-async`, with a 202.' },
  },
  (call) => {
    if (prefersJob(call.event)) requestOf(call.event).content(MAX_JOB_FILE_BYTES)
    return undefined
  },
)

type StartJob = (rows: GoodRow[], report: ImportReport, dryRun: boolean) => Promise<Reply<{ id: string }>>

/**
 * Gives the handler `startJob`, which stores a file's parts and starts the job for them. The parts are too large for the
 * job's transaction, so they are deleted again if the job is certain not to start. Otherwise they are left to expire.
 */
export const startsJob: Middleware<{ startJob: StartJob }> = defineMiddleware(
  { name: 'startsJob', table: [may.storeUpload] },
  () => {
    let upload: Upload | undefined
    let isCommitting = false
    let mayHaveStarted = false
    async function discard(): Promise<void> {
      if (!upload || mayHaveStarted) return
      await deleteUpload(upload).catch((error) => logger.warn('An unused upload could not be deleted', { error }))
    }
    const startJob: StartJob = async (rows, report, dryRun) => {
      const parts = toParts(rows, report)
      const rowCount = rows.length + report.skipped + report.rejected
      upload = { uploadId: randomUUID(), parts: parts.length, rows: rowCount, dryRun }
      await writeParts(upload.uploadId, parts)
      const accepted = importJob.start(upload)
      return { ...accepted, headers: { ...accepted.headers, 'preference-applied': 'respond-async' } }
    }
    return {
      add: { startJob },
      beforeCommit() {
        isCommitting = true
      },
      commitInDoubt() {
        mayHaveStarted = true
      },
      // Another request with the same idempotency key has started the job, with its own parts.
      afterReplay: discard,
      onError: () => (isCommitting ? undefined : discard()),
    }
  },
)
