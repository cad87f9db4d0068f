// `npm start`, and `npm run dev` with --watch: the library's local server, plus sample contacts.
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { dev } from '../local/dev.ts'
import { readServerFlags, SERVER_FLAGS, type ServerFlags, withInspectPort } from '../local/flags.ts'
import { localToken } from '../local/token-client.ts'
import { sampleContacts } from './samples.ts'

/** Adds the sample contacts through the API's import endpoint, so that they have history like any other contact. */
async function seed(url: string): Promise<void> {
  const headers = { authorization: `Bearer ${await localToken(url, { sub: 'samples' })}` }
  const response = await fetch(`${url}/imports`, { method: 'POST', headers, body: JSON.stringify(sampleContacts(500)) })
  const report = await response.text()
  if (!response.ok || JSON.parse(report).rejected > 0)
    throw new Error(`The sample contacts could not be loaded: ${report.slice(0, 300)}`)
}

function readFlags(): ServerFlags & { watch: boolean } {
  const options = { ...SERVER_FLAGS, watch: { type: 'boolean', default: false } } as const
  try {
    const { values } = parseArgs({ args: withInspectPort(process.argv.slice(2)), options })
    return { ...readServerFlags(values), watch: values.watch }
  } catch (error) {
    console.error((error as Error).message)
    process.exit(1)
  }
}

await dev({
  ...readFlags(),
  root: join(import.meta.dirname, '../..'),
  // Existing data folders hold the table under this name.
  tableName: 'contacts',
  async greet({ url, isNew }) {
    if (isNew && process.env.SEED !== '0') await seed(url)
    return [
      `The contacts API is at ${url}, and its docs at ${url}/docs`,
      `The console is at ${url}/_local/`,
      `curl -H 'Authorization: Bearer ${await localToken(url)}' '${url}/contacts?limit=2'`,
    ]
  },
})
