// A file that waits for the import job, stored as parts that each fit in one table item.
import { deflateSync, inflateSync } from 'node:zlib'
import type { Key } from '../../../middleware/index.ts'
import type { ImportReport } from '../files/report.ts'
import type { GoodRow } from '../files/rows.ts'
import { store } from '../table.ts'
import { KEEP_SECONDS, type Upload } from './job.ts'

/** A part holds its rows until they are imported, and from then on the report on them. */
export type Part = { rows: GoodRow[] } | { report: ImportReport }

const PART_ROWS = 1000

/** A table item takes 400 KB. */
const MAX_PART_BYTES = 300_000

/** As many as an import without a job can have. */
const MAX_LISTED_PROBLEMS = 5000

const CALLS_AT_ONCE = 8

/** Each part has a partition of its own, because one partition takes only 1 MB of writes a second. */
const partKey = (uploadId: string, index: number): Key => ({ pk: `import#${uploadId}#${index}`, sk: 'part' })

const pack = (part: Part): Buffer => deflateSync(JSON.stringify(part))

/** The report with its lists cut to what an item can hold. The counts stay, and rejected rows go ahead of skipped ones. */
export function fitted(report: ImportReport): ImportReport {
  const { rejected = [], skipped = [] } = Object.groupBy(report.problems, ({ outcome }) => outcome)
  for (let most = MAX_LISTED_PROBLEMS; ; most = Math.floor(most / 2)) {
    const cut = {
      ...report,
      problems: [...rejected, ...skipped].slice(0, most).sort((a, b) => a.row - b.row),
      warnings: report.warnings.slice(0, most),
      ignoredColumns: report.ignoredColumns.slice(0, most),
      columns: Object.fromEntries(Object.entries(report.columns).map(([field, list]) => [field, list.slice(0, most)])),
    }
    if (pack({ report: cut }).length <= MAX_PART_BYTES) return cut
  }
}

export async function writePart(uploadId: string, index: number, part: Part): Promise<void> {
  const expiresAt = Math.ceil(Date.now() / 1000) + KEEP_SECONDS
  await store.write({ put: { ...partKey(uploadId, index), v: 1, expiresAt, content: pack(part) } })
}

export async function readPart(uploadId: string, index: number): Promise<Part> {
  const item = await store.get(partKey(uploadId, index))
  if (item?.v !== 1) throw new Error(`Part ${index} of the upload is missing, or has a format that is not known.`)
  return JSON.parse(inflateSync(item.content as Uint8Array).toString())
}

async function forEachPart(count: number, work: (index: number) => Promise<unknown>): Promise<void> {
  for (let start = 0; start < count; start += CALLS_AT_ONCE)
    await Promise.all(Array.from({ length: Math.min(CALLS_AT_ONCE, count - start) }, (_, at) => work(start + at)))
}

function* inParts(rows: GoodRow[]): Generator<Part> {
  let part: GoodRow[] = []
  let bytes = 0
  for (const row of rows) {
    part.push(row)
    bytes += Buffer.byteLength(JSON.stringify(row))
    if (part.length < PART_ROWS && bytes < MAX_PART_BYTES) continue
    yield { rows: part }
    part = []
    bytes = 0
  }
  if (part.length > 0) yield { rows: part }
}

/** The parts of a file that has been read. The first is the report on the reading: its problems, warnings and columns. */
export const toParts = (rows: GoodRow[], report: ImportReport): Part[] => [{ report: fitted(report) }, ...inParts(rows)]

export function writeParts(uploadId: string, parts: Part[]): Promise<void> {
  return forEachPart(parts.length, (index) => writePart(uploadId, index, parts[index] as Part))
}

export function deleteUpload({ uploadId, parts }: Upload): Promise<void> {
  return forEachPart(parts, (index) => store.write({ delete: partKey(uploadId, index) }))
}
