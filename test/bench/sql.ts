import assert from 'node:assert/strict'
import { createDatabase, ENGINES } from '../middleware/stores/sql/servers.ts'
import { bundle, eventFor, interleaved, median, printTable, probe, ratio, spread } from './tools.ts'

const [WARM_UP_ROUNDS, ROUNDS, CALLS] = [30, 60, 50]

const TABLES = `CREATE TABLE invoice (id text PRIMARY KEY, cents integer NOT NULL);
CREATE TABLE idempotency (key text COLLATE "C" PRIMARY KEY, fingerprint text, expires_at timestamptz, response text);
CREATE TABLE audit (item_id text COLLATE "C", id text COLLATE "C", expires_at timestamptz, entry text, PRIMARY KEY (item_id, id));
CREATE INDEX ON idempotency (expires_at);
CREATE INDEX ON audit (expires_at)`

/** A server of its own with PostgreSQL's default durability: the tests' server does not wait for the disk. */
const DURABLE = {
  ...ENGINES.PostgreSQL,
  variable: undefined,
  serve: (...args) => ENGINES.PostgreSQL.serve(...args).filter((argument) => argument !== '-F'),
}

/** A keyed, audited write on PostgreSQL over loopback, one call at a time. Each contender has a process of its own. */
export async function sql() {
  const database = await createDatabase(DURABLE)
  const contenders = {}
  try {
    await database.query(TABLES)
    for (const [name, file, PLAIN] of [
      ['Hand-written pg', 'by-hand', ''],
      ['transactional, idempotent and audit on a plain chain', 'ours', '1'],
      ['The same on endpoint(), with its logs and metrics', 'ours', ''],
    ]) {
      const id = `${file}${PLAIN}-@n@`
      const event = eventFor('POST /invoices', { body: { id, cents: 1200 }, headers: { 'idempotency-key': id } })
      const task = { bundle: await bundle(`peers/sql/${file}.ts`), event, calls: CALLS }
      contenders[name] = { task, process: probe('many-calls', { DATABASE_URL: database.url, PLAIN }) }
    }
    const turn = async ({ task, process }) => (await process.ask(task)).microseconds
    await interleaved(contenders, WARM_UP_ROUNDS, turn)
    const samples = await interleaved(contenders, ROUNDS, turn)

    const writes = (WARM_UP_ROUNDS + ROUNDS) * CALLS
    const count = async (from) => Number((await database.query(`SELECT count(*) FROM ${from}`))[0].count)
    const counts = [
      await count('invoice'),
      await count('audit'),
      await count("middy_aspects_records WHERE pk LIKE 'audit#%'"),
    ]
    assert.deepEqual(counts, [3 * writes, writes, 2 * writes])

    const [peer, plain, whole] = Object.values(samples)
    const against = (values) => median(values) / median(peer)
    printTable(
      'A keyed, audited write on PostgreSQL',
      ['Handler', 'Median µs', 'Quartiles', 'Against hand-written pg'],
      Object.entries(samples).map(([name, values]) => [
        name,
        median(values).toFixed(0),
        spread(values),
        ratio(against(values)),
      ]),
    )
    return [
      ['A keyed, audited SQL write, against hand-written pg', against(plain), 1.25, 1.1],
      ['The same with logs and metrics, which the hand-written code lacks', against(whole)],
    ]
  } finally {
    for (const { process } of Object.values(contenders)) await process.stop()
    await database.close()
  }
}
