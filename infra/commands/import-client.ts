import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { AddressBook } from '../../functions/contacts/files/address-book.ts'
import {
  addProblem,
  addWarning,
  combine,
  emptyReport,
  type ImportReport,
} from '../../functions/contacts/files/report.ts'
import { FORMER_KEY, type GoodRow } from '../../functions/contacts/files/rows.ts'

export interface Target {
  url: string
  token: string
  dryRun: boolean
}

/** Well inside the endpoint's limits, and small enough to show progress. */
const PART_ROWS = 1000
const PART_BYTES = 2_000_000
const MAX_ATTEMPTS = 8

/** Sends one part. A retry has the same idempotency key, so a lost reply does not turn created rows into skipped ones. */
async function post({ url, token, dryRun }: Target, rows: GoodRow[]): Promise<ImportReport> {
  const body = JSON.stringify(rows.map(({ input, former }) => ({ ...input, [FORMER_KEY]: former })))
  const headers = {
    authorization: `Bearer ${token}`,
    'content-type': 'application/octet-stream',
    'idempotency-key': randomUUID(),
  }
  for (let attempt = 1; ; attempt++) {
    let fault: string
    let waitSeconds = 2 ** attempt / 4
    try {
      const response = await fetch(`${url}/imports?dryRun=${dryRun}`, {
        method: 'POST',
        headers,
        body,
        signal: AbortSignal.timeout(40_000),
      })
      if (response.ok) return (await response.json()) as ImportReport
      const text = await response.text()
      fault = `The API answered ${response.status}: ${/"(?:detail|message)":"(.*?)"[,}]/.exec(text)?.[1] ?? text.slice(0, 200)}`
      if (response.status < 500 && response.status !== 429 && response.status !== 409) attempt = MAX_ATTEMPTS
      waitSeconds = Math.max(waitSeconds, Number(response.headers.get('retry-after')) || 0)
    } catch (error) {
      const { code = (error as Error).message } = Object((error as Error).cause)
      fault = `${url} cannot be reached (${code}).`
      if (code === 'ECONNREFUSED' || code === 'ENOTFOUND') attempt = MAX_ATTEMPTS
    }
    if (attempt >= MAX_ATTEMPTS) throw new Error(fault)
    await sleep(waitSeconds * 1000)
  }
}

/** Sends a file's good rows in parts, and gives one report for the whole, in the file's own row numbers. */
export async function sendAddressBook(
  book: AddressBook,
  target: Target,
  progress: (soFar: ImportReport) => void,
): Promise<ImportReport> {
  const total = emptyReport()

  async function send(part: GoodRow[]): Promise<void> {
    for (let rows = part, stalled = 0; rows.length > 0; ) {
      const { created, problems, warnings = [], remaining = [] } = await post(target, rows)
      const left = new Set(remaining)
      total.created += created
      const inFile = <T extends { row?: number }>(entry: T): T => ({ ...entry, row: rows[(entry.row ?? 0) - 1]?.row })
      for (const problem of problems) if (!left.has(problem.row)) addProblem(total, inFile(problem))
      for (const warning of warnings) addWarning(total, inFile(warning))
      stalled = left.size === rows.length ? stalled + 1 : 0
      if (stalled === 3) throw new Error('The API keeps stopping before it has stored anything.')
      rows = rows.filter((_, index) => left.has(index + 1))
      progress({ ...total, skipped: total.skipped + book.report.skipped, rejected: book.report.rejected })
    }
  }

  let part: GoodRow[] = []
  let bytes = 0
  for await (const row of book.rows) {
    part.push(row)
    bytes += Buffer.byteLength(JSON.stringify(row))
    if (part.length < PART_ROWS && bytes < PART_BYTES) continue
    await send(part)
    part = []
    bytes = 0
  }
  await send(part)
  return combine(book.report, total)
}
