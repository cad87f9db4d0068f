import * as z from 'zod/mini'
import { authorize, circuitBreaker, compress, endpoint, etag, page, requestOf, validate } from '../middleware/index.ts'
import { canRead } from './contacts/access.ts'
import { directory } from './contacts/directory.ts'
import { formatFor, MEDIA_TYPES, toFile } from './contacts/files/exporter.ts'
import { NEXT_PAGE, paging } from './contacts/queries.ts'
import { logNoValues } from './contacts/routes.ts'
import { contactList, searchQuery } from './contacts/search.ts'
import { databaseBreaker, MAX_FILE_ROWS } from './contacts/settings.ts'
import * as may from './contacts/table-access.ts'

const query = searchQuery({
  format: z.optional(z.enum(['csv', 'json', 'vcf']).check(z.describe('Overrules `Accept`.'))),
  ...paging(MAX_FILE_ROWS, MAX_FILE_ROWS),
})

export const handler = endpoint('GET /export', {
  name: 'exportContacts',
  summary: 'Export contacts as CSV, JSON or vCard',
  description: 'Each page is a whole file that `POST /imports` takes. Search terms narrow it as they do a list.',
  produces: ['application/json', 'text/csv', 'text/vcard'],
  statuses: [200, 406],
  responseHeaders: { ...NEXT_PAGE, 'content-disposition': 'A name for the file.' },
  table: [may.list],
  timeoutSeconds: 29,
  memoryMb: 1024,
})
  .use(logNoValues)
  .use(compress())
  .use(authorize(canRead))
  .use(circuitBreaker(databaseBreaker))
  .use(validate({ query, response: contactList }))
  .use(etag())
  .handler(async (event) => {
    const { format = formatFor(requestOf(event).headers.accept), ...from } = event.input.query
    const { items, cursor } = await directory.search(from)
    return page(event, toFile(items, format), cursor, {
      'content-type': MEDIA_TYPES[format][0] + (format === 'json' ? '' : '; charset=utf-8'),
      'content-disposition': `attachment; filename="contacts.${format}"`,
      vary: 'accept',
    })
  })
