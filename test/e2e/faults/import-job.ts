import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import { sampleContact } from '../../../infra/commands/samples.ts'
import { csv } from '../../functions/read.ts'
import { startApi } from '../../support/api.ts'
import { testDatabase } from '../../support/database.ts'
import { scratchFolder } from '../../support/scratch.ts'

const FIELDS = ['firstName', 'lastName', 'companyName', 'email', 'phone1', 'city', 'state', 'zip']

/** Of every 100 rows, one has no email, one repeats the row before it, one has a bad email, and one names nobody. */
function rowAt(index) {
  const kind = index % 100
  if (kind === 20) return rowAt(index - 1)
  const contact = { ...sampleContact(index), companyName: `Row ${index}` }
  return kind === 30 ? { city: 'Erie' } : { ...contact, email: { 10: '', 40: 'none' }[kind] ?? contact.email }
}

/**
 * Imports a file through a job. The worker is killed after a third of the commits, and the server is restarted after
 * half of them. Both happen when a commit has been made and the worker has not had the answer.
 */
export async function importUnderFaults({ rows: count }) {
  const rows = Array.from({ length: count }, (_, index) => rowAt(index))
  const companies = new Set(rows.flatMap(({ companyName }) => companyName ?? []))
  const database = await testDatabase({ record: false })
  const options = { database: { ...database, close() {} }, dataDir: scratchFolder(), quiet: true }
  let api = await startApi(options)
  try {
    const known = rows[1]
    await api.create(known)
    let restarted
    const faults = [
      { after: count / 3, act: () => api.server.pools.find(({ spec }) => spec.metadata.name === 'runImport').kill() },
      { after: count / 2, act: () => (restarted = api.close().then(async () => (api = await startApi(options)))) },
    ]
    let stored = 0
    database.fault = async ({ operation, body }, forward) => {
      const reply = await forward()
      if (operation !== 'TransactWriteItems' || reply.status !== 200) return reply
      stored += body.split('"listing"').length - 1
      if (stored > faults[0]?.after) await faults.shift().act()
      return reply
    }

    const began = performance.now()
    const body = gzipSync(csv([FIELDS, ...rows.map((row) => FIELDS.map((field) => row[field] ?? ''))]))
    const headers = { prefer: 'respond-async', 'content-encoding': 'gzip' }
    const accepted = await api.call('POST /imports', { body, headers })
    if (accepted.status !== 202) throw new Error(`The import was refused: ${accepted.text}`)
    const acceptedMs = performance.now() - began
    let job
    let parts = []
    while (!/succeeded|failed/.test(job?.status) || parts.length > 0) {
      if (performance.now() - began > 120_000 + count * 20) throw new Error(`The job is still ${job?.status}.`)
      await sleep(Math.max(100, count / 25))
      await restarted
      // The server may go away during the call.
      job = (await api.call(`GET ${accepted.headers.location}`).catch(() => undefined))?.body ?? job
      if (/succeeded|failed/.test(job?.status)) parts = await database.items('import#')
    }

    const items = await database.items()
    const found = (prefix) => items.filter(({ pk }) => pk.startsWith(prefix))
    const rejected = rows.filter(({ companyName }) => !companyName).length
    const checks = {
      'faults that did not happen': [faults.length, 0],
      status: [job.status, 'succeeded'],
      created: [job.result?.created, companies.size - 1],
      skipped: [job.result?.skipped, count - rejected - companies.size + 1],
      rejected: [job.result?.rejected, rejected],
      warnings: [job.result?.warningCount, rows.filter(({ email }) => email === 'none').length],
      contacts: [found('contact#').length, companies.size],
      'distinct contacts': [new Set(found('contact#').map(({ companyName }) => companyName)).size, companies.size],
      'listed contacts': [found('listing').length, companies.size],
      'history entries': [found('audit#').filter(({ entry }) => entry.type === 'create').length, companies.size],
    }
    return {
      violations: Object.entries(checks).flatMap(([name, [actual, expected]]) =>
        actual === expected ? [] : `${name}: ${actual}, not ${expected}`,
      ),
      ...job.progress,
      bytesSent: body.length,
      secondsToAccept: Math.round(acceptedMs / 100) / 10,
      seconds: Math.round((performance.now() - began) / 1000),
    }
  } finally {
    await api.close()
    await database.close()
  }
}
