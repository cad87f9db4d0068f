import * as z from 'zod/mini'
import { digitsOf, fold } from '../fold.ts'
import type { PartialContact } from '../inputs.ts'
import { FIELDS, type Field } from '../schema.ts'
import { quote } from './rows.ts'

export const MAX_WARNINGS = 1000

const problem = z.object({ row: z.int(), outcome: z.enum(['skipped', 'rejected']), reason: z.string() })
const warning = z.object({ row: z.optional(z.int()), field: z.optional(z.string()), message: z.string() })

export const importReport = z.object({
  created: z.int(),
  skipped: z.int(),
  rejected: z.int(),
  problems: z.array(problem).check(z.describe('The rows that were not stored.')),
  warnings: z
    .array(warning)
    .check(z.describe(`Values that were dropped or changed, and doubts about the file. At most ${MAX_WARNINGS}.`)),
  warningCount: z.int().check(z.describe('The number of warnings, including those that are not listed.')),
  columns: z.record(z.string(), z.array(z.string())).check(z.describe('For each field, the columns that filled it.')),
  ignoredColumns: z.array(z.string()).check(z.describe('Columns that had a value which was not stored.')),
  remaining: z.optional(
    z
      .array(z.int())
      .check(z.describe('Only if the import stopped early: the rows that are left. They count as rejected.')),
  ),
})

export type ImportReport = z.infer<typeof importReport>
export type Problem = z.infer<typeof problem>
export type Warning = z.infer<typeof warning>

export function emptyReport(): ImportReport {
  const counts = { created: 0, skipped: 0, rejected: 0 }
  return { ...counts, problems: [], warnings: [], warningCount: 0, columns: {}, ignoredColumns: [] }
}

export function addProblem(report: ImportReport, problem: Problem): void {
  report[problem.outcome]++
  report.problems.push(problem)
}

/** Counts a warning, and lists it if there is room. A warning about the whole file is always listed. */
export function addWarning(report: ImportReport, warning: Warning): void {
  report.warningCount++
  if (report.warnings.length < MAX_WARNINGS || warning.row === undefined) report.warnings.push(warning)
}

const byRow = (a: { row?: number }, b: { row?: number }): number => (a.row ?? 0) - (b.row ?? 0)

/** Adds up the reports on the steps or parts of one import. The columns are those of the first report. */
export function combine(first: ImportReport, ...others: ImportReport[]): ImportReport {
  const all = [first, ...others]
  const sum = (count: 'created' | 'skipped' | 'rejected' | 'warningCount'): number =>
    all.reduce((total, report) => total + report[count], 0)
  const remaining = all.flatMap((report) => report.remaining ?? [])
  return {
    ...first,
    created: sum('created'),
    skipped: sum('skipped'),
    rejected: sum('rejected'),
    problems: all.flatMap(({ problems }) => problems).sort(byRow),
    warnings: all
      .flatMap(({ warnings }) => warnings)
      .sort(byRow)
      .slice(0, MAX_WARNINGS),
    warningCount: sum('warningCount'),
    remaining: remaining.length > 0 ? remaining : undefined,
  }
}

/**
 * Warns if a skipped row has values that the contact it was taken for lacks. Only the row's own values are quoted,
 * because a caller who may import need not be allowed to read.
 */
export function warnOfDifferences(
  report: ImportReport,
  { row, input }: { row: number; input: PartialContact },
  kept: PartialContact,
  keptName: string,
): void {
  const isKept = (field: Field, text: string): boolean =>
    field.startsWith('phone')
      ? [kept.phone1, kept.phone2].some((phone) => phone && digitsOf(phone) === digitsOf(text))
      : kept[field] === text || fold(kept[field] ?? '') === fold(text)
  const lost = FIELDS.filter((field) => input[field] && !isKept(field, input[field]))
  if (lost.length === 0) return
  const values = lost.map((field) => `${field} ${quote(input[field] ?? '')}`).join(', ')
  const message = `The row was skipped, but it differs from ${keptName}. These values were not stored: ${values}.`
  addWarning(report, { row, field: lost[0], message })
}
