import { audit, consumer, invalidates, recordChange, transactional, when, worker } from '../middleware/index.ts'
import { importJob, type Upload } from './contacts/import-job/job.ts'
import { deleteUpload } from './contacts/import-job/parts.ts'
import { runImport } from './contacts/import-job/run.ts'
import { logNoValues } from './contacts/routes.ts'
import { CONTACTS_TAG, contactHistory } from './contacts/settings.ts'
import { store } from './contacts/table.ts'
import * as may from './contacts/table-access.ts'

const stores = ({ input }: { input?: { body: Upload } }): boolean => input?.body.dryRun === false

// The transaction holds only the job's result. The contacts are stored in many commits of their own.
export const handler = consumer({
  name: 'runImport',
  table: [may.checkKnown, may.put, may.storeUpload, may.readUpload],
  timeoutSeconds: 900,
  memoryMb: 1024,
})
  .use(logNoValues)
  .use(transactional({ store }))
  // Each attempt goes on where the last one stopped. More imports at once would only compete for the listing's partition.
  .use(worker(importJob, { attempts: 8, maxConcurrency: 2, onEnd: ({ input }) => deleteUpload(input) }))
  .use(when(stores, invalidates({ tags: [CONTACTS_TAG], store })))
  .use(when(stores, audit(contactHistory)))
  .handler(({ input, job }, context) => {
    // The audit entry of the job as a whole. No contact's id has a colon.
    recordChange({ id: `import:${job.id}` })
    return runImport(input.body, job, () => context.getRemainingTimeInMillis())
  })
