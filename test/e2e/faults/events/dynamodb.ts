import { join } from 'node:path'
import { testDatabase } from '../../../support/database.ts'
import { databaseFaults, spoilCalls } from '../database-faults.ts'

/** The event fault run's database: a table behind the proxy that spoils calls. */
export async function onDynamoDb({ random, injected }) {
  const database = await testDatabase({ record: false })
  // The run kills at its own points, so the proxy's kills only drop the request or do nothing, and are not reported.
  const report = { push: (fault) => fault.startsWith('kill') || injected.push(`database: ${fault}`) }
  const inFlight = spoilCalls(database, databaseFaults({ random, injected: report, kill: async () => {} }))
  return {
    handlers: join(import.meta.dirname, 'dynamodb-handlers.ts'),
    environment: { TABLE_NAME: database.tableName, AWS_ENDPOINT_URL: database.url },
    settled: () => Promise.all(inFlight),
    hasPending: async () => (await database.items('outbox#')).length > 0,
    rows: () => database.items('row#'),
    close: () => database.close(),
  }
}
