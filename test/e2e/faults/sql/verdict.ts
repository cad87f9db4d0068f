import { setTimeout as sleep } from 'node:timers/promises'
import { until } from '../../../support/wait.ts'
import { POOL_SIZE } from './workers.ts'

/** What the database holds, against what each operation's sender was told. */
export async function* violationsInData(database, operations) {
  const entries = await database.query('SELECT * FROM entry')
  const audits = await database.query("SELECT data FROM middy_aspects_records WHERE pk LIKE 'audit#entry#%'")
  const entriesOf = Map.groupBy(entries, ({ ref }) => ref)
  const auditsOf = Map.groupBy(
    audits.map(({ data }) => JSON.parse(data).record.entry),
    ({ itemId }) => itemId,
  )
  for (const { body, receipts, isAbandoned } of operations) {
    const { ref, refusal } = body
    const stored = (entriesOf.get(ref) ?? []).map(({ receipt }) => receipt)
    const audited = (auditsOf.get(ref) ?? []).map(({ changes }) => changes.receipt.to)
    const allowed = refusal ? [0] : isAbandoned ? [0, 1] : [1]
    if (!allowed.includes(stored.length)) yield `${refusal ? 'refused ' : ''}${ref} was stored ${stored.length} times`
    if (String(audited.sort()) !== String(stored.sort())) yield `${ref} and its audit entries differ`
    if (receipts?.some((receipt) => !stored.includes(receipt)))
      yield `${ref} was answered with a receipt that is not stored`
  }
  for (const { id, cents } of await database.query('SELECT * FROM account')) {
    const expected = entries.reduce((sum, { payer, payee }) => sum + (payee === id) - (payer === id), 0)
    if (cents !== expected) yield `account ${id} holds ${cents}, and its entries add up to ${expected}`
  }
}

/** Checks, while the workers are still alive, that the server holds no transaction and no connection too many. */
export async function* leaks(database, engine, workers) {
  const fallsTo = (most, text) =>
    until(text, () => sleep(120).then(async () => (await database.query(text)).length <= most), 30_000).catch(
      () => false,
    )
  if (!(await fallsTo(0, engine.openTransactions))) yield 'a transaction is still open, with its locks'
  for (const { proxy } of workers) proxy.closeSilent()
  if (!(await fallsTo(workers.length * POOL_SIZE, engine.connections)))
    yield 'more connections are open than the pools hold'
}
