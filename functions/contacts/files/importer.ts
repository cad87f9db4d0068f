import { count, span } from '../../../middleware/index.ts'
import { identityName } from '../items.ts'
import { type ImportOptions, Loader } from './loader.ts'
import { addProblem, emptyReport, type ImportReport, warnOfDifferences } from './report.ts'
import type { GoodRow } from './rows.ts'

/** Stores each row that is not a known contact, and reports what became of the rows. */
export async function importRows(rows: GoodRow[], options: ImportOptions): Promise<ImportReport> {
  const loader = new Loader(options)
  const cause = (await span('db', () => loader.load(rows))) ? 'the time ran out' : 'the database failed'
  const report = emptyReport()
  for (const given of rows) {
    const { row, input } = given
    const outcome = loader.outcomes.get(given)
    if (outcome === 'created') report.created++
    else if (typeof outcome === 'object') {
      const reason = outcome.isFormer
        ? 'An earlier version of the import stored this row.'
        : `A contact with this ${identityName(input)} exists.`
      addProblem(report, { row, outcome: 'skipped', reason })
      if (outcome.contact) warnOfDifferences(report, given, outcome.contact, 'the stored contact')
    } else {
      const reason = `${outcome ? 'Perhaps not stored' : 'Not tried'}: ${cause}. Send the file again.`
      addProblem(report, { row, outcome: 'rejected', reason })
      report.remaining ??= []
      report.remaining.push(row)
    }
  }
  if (!options.dryRun) count('ContactsImported', report.created)
  return report
}
