import { type RunningJob, ServiceUnavailableError } from '../../../middleware/index.ts'
import { importRows } from '../files/importer.ts'
import { combine, emptyReport, type ImportReport } from '../files/report.ts'
import type { Upload } from './job.ts'
import { fitted, readPart, writePart } from './parts.ts'

/**
 * The report on one part, which is imported first unless an earlier attempt finished it. If that attempt was stopped
 * inside the part, the contacts that it stored are recognised by their ids and still count as created.
 */
async function reportOn({ uploadId, dryRun }: Upload, index: number, msLeft: () => number): Promise<ImportReport> {
  const part = await readPart(uploadId, index)
  if ('report' in part) return part.report
  const report = fitted(await importRows(part.rows, { dryRun, msLeft, importId: uploadId }))
  if (report.remaining) {
    throw new ServiceUnavailableError(
      'The database failed or was too slow. The rows that were stored stay: send the file again.',
    )
  }
  await writePart(uploadId, index, { report })
  return report
}

/** Imports a stored file part by part, from wherever an earlier attempt stopped. */
export async function runImport(upload: Upload, job: RunningJob, msLeft: () => number): Promise<ImportReport> {
  let total = await reportOn(upload, 0, msLeft)
  const reported = Number(Object(job.progress).done ?? -1)
  for (let index = 1; index < upload.parts; index++) {
    total = combine(total, await reportOn(upload, index, msLeft))
    const { created, skipped, rejected } = total
    const done = created + skipped + rejected
    if (done > reported) await job.report({ rows: upload.rows, done, created, skipped, rejected })
  }
  const result = fitted(total)
  const unlisted = result.skipped + result.rejected - result.problems.length
  if (unlisted === 0) return result
  const message = `${unlisted} more rows were skipped or rejected than problems lists.`
  return combine(result, { ...emptyReport(), warnings: [{ message }], warningCount: 1 })
}
