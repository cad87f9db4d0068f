import * as z from 'zod/mini'
import { endpoint, validate } from '../middleware/index.ts'
import { logNoValues, OPEN_THROTTLE } from './contacts/routes.ts'
import { isReachable } from './contacts/table.ts'
import * as may from './contacts/table-access.ts'

const state = z.enum(['UP', 'DOWN'])

export const handler = endpoint('GET /health', {
  name: 'health',
  summary: 'Whether the API and its database are up',
  open: true,
  throttle: OPEN_THROTTLE,
  returns: [503],
  table: [may.probe],
})
  .use(logNoValues)
  .use(validate({ response: z.object({ status: state, database: z.object({ status: state }) }) }))
  .handler(async () => {
    const status = (await isReachable()) ? 'UP' : 'DOWN'
    const body = { status, database: { status } } as const
    return status === 'UP' ? body : { statusCode: 503, headers: { 'retry-after': '1' }, body }
  })
