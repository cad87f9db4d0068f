import * as z from 'zod/mini'
import {
  audit,
  ContentTooLargeError,
  endpoint,
  type HttpEvent,
  idempotent,
  invalidates,
  outbox,
  transactional,
  validate,
  when,
} from '../middleware/index.ts'
import { readAddressBook } from './contacts/files/address-book.ts'
import { importRows } from './contacts/files/importer.ts'
import { combine, importReport } from './contacts/files/report.ts'
import type { GoodRow } from './contacts/files/rows.ts'
import { SEND_AS_JOB, SPLIT_IT, uploadOf } from './contacts/files/upload.ts'
import { importJob } from './contacts/import-job/job.ts'
import { allowLargeFile, MAX_JOB_ROWS, prefersJob, startsJob } from './contacts/import-job/request.ts'
import { logNoValues } from './contacts/routes.ts'
import { CONTACTS_TAG, contactHistory, MAX_FILE_ROWS } from './contacts/settings.ts'
import { store } from './contacts/table.ts'
import * as may from './contacts/table-access.ts'
import { admitCaller, cleanText } from './contacts/writes.ts'

// Strict, because a misspelt dryRun would store the file.
const query = z.strictObject({
  dryRun: z._default(z.boolean(), false).check(z.describe('Report, but store nothing.')),
  country: z.optional(z.string().check(z.maxLength(100), z.describe('For rows that name none.'))),
  columns: z.optional(
    z.array(z.string().check(z.maxLength(2000))).check(z.describe('What columns hold, as `Name:field,Name:field`.')),
  ),
  encoding: z.optional(
    z.string().check(z.maxLength(40), z.describe('If the file is not UTF-8 or UTF-16. Otherwise it is guessed.')),
  ),
})

const answersAtOnce = (event: HttpEvent): boolean => !prefersJob(event)

const storesContacts = (event: HttpEvent & { input?: { query: z.infer<typeof query> } }): boolean =>
  answersAtOnce(event) && event.input?.query.dryRun === false

/** The time that must be left after reading a file, for storing it. */
const RESERVE_MS = 5000

// Only a job is started in a transaction. Contacts take many commits, each with the contacts' history.
export const handler = endpoint('POST /imports', {
  name: 'importContacts',
  summary: 'Import a CSV file, a JSON array or vCards',
  description:
    'At most 5,000 rows and 4 MB, or 100,000 rows with `Prefer: respond-async`. ' +
    'A known contact is skipped, so sending a file again is safe.',
  consumes: ['application/octet-stream', 'text/csv', 'text/vcard', 'application/json', 'multipart/form-data'],
  statuses: [200, 413, 415],
  table: [may.checkKnown, may.put],
  timeoutSeconds: 29,
  // One whole CPU, which reading the largest file needs.
  memoryMb: 1769,
})
  .use(logNoValues)
  .use(admitCaller)
  .use(allowLargeFile)
  .use(cleanText)
  .use(validate({ query }))
  .use(when(answersAtOnce, validate({ response: importReport })))
  .use(when(storesContacts, invalidates({ tags: [CONTACTS_TAG], store })))
  .use(when(prefersJob, transactional({ store })))
  .use(idempotent({ store }))
  .use(when(prefersJob, outbox(importJob)))
  .use(startsJob)
  .use(when(storesContacts, audit(contactHistory)))
  .handler(async (event, context) => {
    const { dryRun, country, columns, encoding } = event.input.query
    const msLeft = (): number => context.getRemainingTimeInMillis()
    const asJob = prefersJob(event)
    const { file, ...upload } = await uploadOf(event, asJob)
    const book = readAddressBook(file, {
      ...upload,
      encoding: encoding || upload.encoding,
      country,
      columns,
      maxRows: asJob ? MAX_JOB_ROWS : MAX_FILE_ROWS,
      overLimitAdvice: asJob ? SPLIT_IT : SEND_AS_JOB,
    })
    // The whole file is read first, so that a fault in it stores nothing and starts no job.
    const rows: GoodRow[] = []
    for await (const row of book.rows) {
      if (asJob && msLeft() < RESERVE_MS) throw new ContentTooLargeError(`The file takes too long to read. ${SPLIT_IT}`)
      rows.push(row)
    }
    if (asJob) return event.startJob(rows, combine(book.report), dryRun)
    return combine(book.report, await importRows(rows, { dryRun, msLeft }))
  })
