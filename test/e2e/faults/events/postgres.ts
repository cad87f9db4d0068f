import { join } from 'node:path'
import { PARTITIONS } from '../../../../middleware/messaging/entry.ts'
import { FAULTS, proxyTo } from '../../../middleware/stores/sql/proxy.ts'
import { createDatabase, ENGINES } from '../../../middleware/stores/sql/servers.ts'

const KINDS = ['reset before', 'reset after', 'close before', 'close after', 'delay before', 'delay after']

/** The event fault run's database: PostgreSQL behind a proxy that spoils one packet in 50, and one COMMIT in 10. */
export async function onPostgres({ random, injected }) {
  const database = await createDatabase(ENGINES.PostgreSQL)
  await database.query('CREATE TABLE effect (writer text NOT NULL, n integer NOT NULL)')
  const store = database.open()
  const proxy = await proxyTo(database.port, (packet) => {
    const isCommit = /\bCOMMIT\b/.test(packet)
    if (random() >= (isCommit ? 0.1 : 0.02)) return undefined
    const kind = random.pick(KINDS)
    injected.push(`database: ${kind}${isCommit ? ' COMMIT' : ''}`)
    return FAULTS[kind]
  })
  return {
    handlers: join(import.meta.dirname, 'postgres-handlers.ts'),
    environment: { DATABASE_URL: database.urlAt(proxy.port) },
    // A client waits for each of these faults to play out, so no statement can land after its invocation.
    settled: async () => {},
    async hasPending() {
      const pages = await Promise.all(PARTITIONS.map((pk) => store.list({ pk, limit: 1 }, { timeoutMs: 60_000 })))
      return pages.some(({ records }) => records.length > 0)
    },
    rows: () => database.query('SELECT writer, n FROM effect'),
    async close() {
      proxy.close()
      await database.close()
    },
  }
}
