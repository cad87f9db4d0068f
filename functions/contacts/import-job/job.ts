import * as z from 'zod/mini'
import { job } from '../../../middleware/index.ts'
import { importReport } from '../files/report.ts'

/** How long a job's report, and any part of its file that was left behind, stays in the table. The least for a job. */
export const KEEP_SECONDS = 2 * 86_400

/** The job's input travels in a queue message, so it holds no contact values: only where the rows are stored. */
const upload = z.object({
  uploadId: z.string(),
  parts: z.int(),
  /** The rows of the file, including those that were rejected as it was read. */
  rows: z.int(),
  dryRun: z.boolean(),
})

export type Upload = z.infer<typeof upload>

export const importJob = job('contacts.import', { input: upload, result: importReport, keepSeconds: KEEP_SECONDS })
