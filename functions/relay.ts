import { relay } from '../middleware/index.ts'
import { logNoValues } from './contacts/routes.ts'
import { store } from './contacts/table.ts'

// Runs every minute, and queues the import jobs whose message was not sent when they were started.
export const handler = relay({ store }).use(logNoValues)
