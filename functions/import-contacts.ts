import * as z from 'zod/mini'
import { audit, endpoint, idempotent, invalidates, validate, when } from '../middleware/index.ts'
import { readAddressBook } from './contacts/files/address-book.ts'
import { importRows } from './contacts/files/importer.ts'
import { combine, importReport } from './contacts/files/report.ts'
import type { GoodRow } from './contacts/files/rows.ts'
import { uploadOf } from './contacts/files/upload.ts'
import { logNoValues } from './contacts/routes.ts'
import { CONTACTS_TAG, contactHistory, MAX_FILE_ROWS } from './contacts/settings.ts'
import { may, store } from './contacts/table.ts'
import { admitWrite } from './contacts/writes.ts'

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

const stores = ({ input }: { input?: { query: z.infer<typeof query> } }): boolean => input?.query.dryRun === false

// No `transactional`: a file takes many commits, each with its contacts' history.
export const handler = endpoint('POST /imports', {
  name: 'importContacts',
  summary: 'Import a CSV file, a JSON array or vCards',
  description: 'At most 5,000 rows and 4 MB. A known contact is skipped, so sending a file again is safe.',
  consumes: ['application/octet-stream', 'text/csv', 'text/vcard', 'application/json', 'multipart/form-data'],
  statuses: [200, 413, 415],
  table: [may.checkKnown, may.put],
  timeoutSeconds: 29,
  memoryMb: 1024,
})
  .use(logNoValues)
  .use(admitWrite)
  .use(validate({ query, response: importReport }))
  .use(when(stores, invalidates({ tags: [CONTACTS_TAG], store })))
  .use(idempotent({ store }))
  .use(when(stores, audit(contactHistory)))
  .handler(async (event, context) => {
    const { dryRun, country, columns, encoding } = event.input.query
    const { file, ...upload } = await uploadOf(event)
    const book = readAddressBook(file, {
      ...upload,
      encoding: encoding || upload.encoding,
      country,
      columns,
      maxRows: MAX_FILE_ROWS,
    })
    // The whole file is read first, so that a fault in it stores nothing.
    const rows: GoodRow[] = []
    for await (const row of book.rows) rows.push(row)
    return combine(book.report, await importRows(rows, { dryRun, msLeft: () => context.getRemainingTimeInMillis() }))
  })
