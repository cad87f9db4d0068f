// `npm run import -- FILE`: progress goes to standard error, the report to standard output.
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { readAddressBook } from '../../functions/contacts/files/address-book.ts'
import type { ImportReport } from '../../functions/contacts/files/report.ts'
import { localToken } from '../local/token-client.ts'
import { sendAddressBook } from './import-client.ts'

const USAGE = `Usage: npm run import -- FILE [options]

FILE is CSV, a JSON array or vCards.

  --url URL         the API (or API_URL); default: the local server
  --token TOKEN     a bearer token (or API_TOKEN); the local server needs none
  --country CODE    for rows that name no country
  --columns LIST    what columns hold, as in "Client:fullName,Region:ignore"
  --encoding NAME   if the file is not UTF-8 or UTF-16; otherwise it is guessed
  --dry-run         report, but store nothing

Exits with 0 if no row was rejected, 2 if some were, and 1 if it could not finish.`

const text = { type: 'string' } as const
const texts = { type: 'string', multiple: true } as const
const flag = { type: 'boolean', default: false } as const

const counts = ({ created, skipped, rejected }: ImportReport): string =>
  `${created + skipped + rejected} rows: ${created} created, ${skipped} skipped, ${rejected} rejected`

/** The API's messages name query parameters, which are flags here. */
const withFlags = (message: string): string => message.replace(/\?(country|columns|encoding)=/g, '--$1 ')

function printWarnings({ warnings, warningCount }: ImportReport): void {
  for (const { row, field, message } of warnings) {
    const place = row === undefined ? '' : `row ${row}${field ? `, ${field}` : ''}: `
    console.error(`Warning: ${place}${withFlags(message)}`)
  }
  if (warningCount > warnings.length) console.error(`There are ${warningCount - warnings.length} more warnings.`)
}

async function tokenFor(url: string): Promise<string> {
  if (!/^(127\.0\.0\.1|localhost)$/.test(new URL(url).hostname))
    throw new Error('A deployed API needs --token or API_TOKEN.')
  return localToken(url, { sub: 'import' }).catch(() => {
    throw new Error(`No local server answers at ${url}. Run npm start first, or give --url.`)
  })
}

async function main(): Promise<number> {
  const { API_URL, API_TOKEN, PORT, INIT_CWD = '.' } = process.env
  const options = { url: text, token: text, country: text, columns: texts, encoding: text, 'dry-run': flag, help: flag }
  const { values, positionals } = parseArgs({ options, allowPositionals: true })
  const [file] = positionals
  if (values.help || !file || positionals.length > 1) {
    console.error(USAGE)
    return values.help ? 0 : 1
  }
  const url = (values.url || API_URL || `http://127.0.0.1:${PORT || 3000}`).replace(/\/+$/, '')
  if (!/^https?:\/\//.test(url) || !URL.canParse(url))
    throw new Error(`--url must be an http(s) address, not "${url}".`)
  const book = readAddressBook(readFileSync(resolve(INIT_CWD, file)), values)
  const target = { url, token: values.token || API_TOKEN || (await tokenFor(url)), dryRun: values['dry-run'] }

  let stored = false
  try {
    const report = await sendAddressBook(book, target, (soFar) => {
      stored = soFar.created > 0 && !target.dryRun
      console.error(`… ${counts(soFar)}`)
    })
    console.log(JSON.stringify(report, null, 2))
    printWarnings(report)
    console.error(`${target.dryRun ? 'Dry run of' : 'Done with'} ${counts(report)}.`)
    return report.rejected > 0 ? 2 : 0
  } catch (error) {
    if (stored) console.error('What was stored stays. Running this again is safe: it skips those rows.')
    throw error
  }
}

process.exitCode = await main().catch((error: Error) => {
  console.error(withFlags(error.message))
  return 1
})
