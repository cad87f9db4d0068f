import { authorize, circuitBreaker, compress, jobStatus } from '../middleware/index.ts'
import { canWrite } from './contacts/access.ts'
import { logNoValues } from './contacts/routes.ts'
import { databaseBreaker } from './contacts/settings.ts'
import { store } from './contacts/table.ts'

export const handler = jobStatus({
  store,
  summary: 'Get the status of an import job',
  description: 'Only for the caller who started it. `result` is the report that `POST /imports` answers with a 200.',
})
  .use(logNoValues)
  .use(compress())
  .use(authorize(canWrite))
  .use(circuitBreaker(databaseBreaker))
