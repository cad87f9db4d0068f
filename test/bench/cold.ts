import assert from 'node:assert/strict'
import { join } from 'node:path'
import { readAssembly } from '../../infra/local/assembly.ts'
import { functionNamed, person } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { testDatabase } from '../support/database.ts'
import { kilobytes } from './bundles.ts'
import { behindTls } from './tls.ts'
import { bundle, eventFor, firstCall, interleaved, median, printTable, ratio, spread } from './tools.ts'

const ROUNDS = 61
const LEAN = { 'Hono, valibot and aws-lite': 'aws-lite', 'Hono, valibot and aws4fetch': 'aws4fetch' }
const OTHERS = { 'stock middy on the AWS SDK': 'stock-middy', 'one bare call': 'floor' }

export const get = () => eventFor('GET /contacts/bench', { route: '/contacts/{id}' })
export const post = () =>
  eventFor('POST /contacts', {
    route: '/contacts',
    body: person(),
    headers: { 'idempotency-key': crypto.randomUUID() },
  })

/** A table with one contact, behind TLS. Its engine is warm, since that is not what is being measured. */
export async function coldDatabase() {
  const database = await testDatabase({ record: false })
  const stamps = { version: 1, createdAt: 'then', updatedAt: 'then' }
  await database.store.write({ put: { pk: 'contact#bench', sk: 'contact', v: 1, id: 'bench', ...person(), ...stamps } })
  for (let n = 0; n < 300; n++) {
    const key = { pk: `warm#${n}`, sk: 'a' }
    await database.store.transact([{ put: key, condition: 'attribute_not_exists(pk)' }])
    await database.store.write({ update: key, expression: 'SET v = :one ADD n :one', values: { ':one': 1 } })
    await database.store.get(key)
  }
  const tls = await behindTls(database.engine)
  return {
    environment: { ...tls.environment, TABLE_NAME: database.tableName },
    async close() {
      tls.close()
      await database.close()
    },
  }
}

export async function cold() {
  const stack = readAssembly(await assemblyFolder())
  const synthesized = (name) => join(functionNamed(stack, name).directory, 'index.js')
  const contenders = {
    'ours: get': [synthesized('getContact'), get],
    'ours: create': [synthesized('createContact'), post],
  }
  for (const [name, file] of Object.entries({ ...LEAN, ...OTHERS }))
    contenders[name] = [await bundle(`peers/cold/${file}.ts`), get]

  const database = await coldDatabase()
  async function measure([file, event]) {
    const call = await firstCall({ bundle: file, event: event() }, database.environment)
    assert.match(call.response.body, /Abara/)
    return call
  }
  await interleaved(contenders, 2, measure)
  const samples = await interleaved(contenders, ROUNDS, measure)
  await database.close()

  const total = (name) => samples[name].map(({ ms }) => ms)
  const against = (name) => median(total(name)) / Math.min(...Object.keys(LEAN).map((peer) => median(total(peer))))
  printTable(
    'Cold start',
    ['Handler', 'Median ms', 'Quartiles', 'Of which load', 'Against the fastest lean peer', 'KB'],
    Object.entries(contenders).map(([name, [file]]) => [
      name,
      median(total(name)).toFixed(1),
      spread(total(name)),
      median(samples[name].map(({ loadMs }) => loadMs)).toFixed(1),
      ratio(against(name)),
      kilobytes(file).toFixed(0),
    ]),
  )
  const againstStock = median(total('ours: get')) / median(total('stock middy on the AWS SDK'))
  return [
    ['Cold get, against the fastest lean peer', against('ours: get'), 0.8, 0.6],
    ['Cold get, against stock middy on the AWS SDK', againstStock, 0.55, 0.4],
    ["Cold create, against the fastest lean peer's get", against('ours: create')],
  ]
}
