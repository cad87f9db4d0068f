import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { readAssembly } from '../../infra/local/assembly.ts'
import { documentOf, person, startApi } from '../support/api.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { graphsOf } from '../support/dashboard.ts'
import { faults } from '../support/database.ts'
import { until } from '../support/wait.ts'

const folder = await assemblyFolder()
const { Resources } = JSON.parse(readFileSync(join(folder, 'Contacts.template.json'), 'utf8'))
const propertiesOf = (type) =>
  Object.values(Resources)
    .filter(({ Type }) => Type === type)
    .map(({ Properties }) => Properties)

const graphed = Object.values(graphsOf(propertiesOf('AWS::CloudWatch::Dashboard')[0])).flat()

// Call every function, and provoke every kind of outcome.
const api = await startApi()
after(() => api.close())
const answers = []
for (const { key } of api.stack.routes.filter(({ key }) => !/^HEAD|^GET \/$/.test(key)))
  answers.push(await api.call(key === '$default' ? 'GET /nope' : key.replace(/\{\w+\}/, 'a')))
// `call` would follow the redirect, and give the next function's answer.
answers.push({ headers: Object.fromEntries((await fetch(api.url, { redirect: 'manual' })).headers) })
answers.push(await api.call('POST /contacts', { body: person() }))
const csv = { body: 'firstName,lastName,email\nAda,Abara,ada@example.com', headers: { 'content-type': 'text/csv' } }
answers.push(await api.call('POST /imports', csv))
answers.push(await api.call('POST /imports', { ...csv, headers: { ...csv.headers, prefer: 'respond-async' } }))
await fetch(`${api.url}/_local/schedules/relay`, { method: 'POST' })
const CONSUMERS = ['relay', 'runImport']
const recordOf = (name) => api.lines.find(({ _aws, operation }) => _aws && operation === name)
await until('the metric records of the consumers', () => CONSUMERS.every(recordOf), 60_000)
answers.push(await api.database.with(/./, faults.throttle, () => api.call('GET /contacts/a')))
await api.database.store.write({ put: { pk: 'contact#a', sk: 'contact', v: 99 } })
answers.push(await api.call('GET /contacts/a'))
const output = await Promise.all(answers.map(api.outputOf))

const emitted = [...output.map(({ metrics }) => metrics[0]), ...CONSUMERS.map(recordOf)].flatMap((record) => {
  const [{ Namespace, Dimensions, Metrics }] = record._aws.CloudWatchMetrics
  return Dimensions.flatMap((set) =>
    Metrics.map(({ Name }) => ({
      namespace: Namespace,
      name: Name,
      dimensions: Object.fromEntries(set.map((key) => [key, record[key]])),
    })),
  )
})
const series = ({ namespace, dimensions }) => JSON.stringify([namespace, Object.entries(dimensions).sort()])
const kind = ({ name, dimensions }) => `${name} by ${Object.keys(dimensions).sort()}`

test('the dashboard graphs what the handlers emit: all of it, and nothing else', () => {
  const named = (metric) => `${metric.name} under ${series(metric)}`
  const drawn = new Set(graphed.map(named))
  assert.deepEqual(
    emitted.map(named).filter((metric) => !drawn.has(metric)),
    [],
  )
  // These are emitted only after a fault, which the tests of the cache, the relay and jobs bring about.
  const afterFaults = ['InvalidationFailed', 'EventsRelayed', 'JobsFailed']
  for (const metric of graphed.filter(
    ({ name, namespace }) => namespace !== 'AWS/SQS' && !afterFaults.includes(name),
  )) {
    assert.ok(emitted.map(series).includes(series(metric)), `nothing is emitted under ${series(metric)}`)
    assert.ok(emitted.map(kind).includes(kind(metric)), `nothing emits ${kind(metric)}`)
  }
})

test('the alarms count the records of a 500 and of a 503 and no others, and read the age that the relay reports', () => {
  const patterns = propertiesOf('AWS::Logs::MetricFilter').map(({ FilterPattern }) => FilterPattern)
  const [, age] = /^{ \$\.(\w+) >= 0 }$/.exec(patterns.pop())
  assert.ok(recordOf('relay')[age] >= 0)
  const counted = patterns.map((pattern) => {
    const [, field] = /^{ \$\.(\w+) > 0 }$/.exec(pattern)
    return output
      .flatMap(({ all }) => all)
      .filter((line) => line[field] > 0)
      .map(({ status }) => status)
  })
  assert.deepEqual(counted, [['500'], ['503']])
})

test('each operation has a row', () => {
  const operations = Object.values(documentOf(readAssembly(folder)).paths)
    .flatMap(Object.values)
    .map(({ operationId }) => operationId)
  assert.deepEqual(
    [...new Set(graphed.flatMap(({ dimensions }) => dimensions.operation ?? []))].sort(),
    [...operations, 'fallback', ...CONSUMERS].sort(),
  )
})

test('each field that a saved query shows is one that the handlers log', () => {
  const queries = propertiesOf('AWS::Logs::QueryDefinition')
  assert.deepEqual(queries.map(({ Name }) => Name).sort(), [
    'contacts/errors',
    'contacts/one correlation id',
    'contacts/slowest calls',
  ])
  const lines = output.flatMap(({ all }) => all)
  for (const { QueryString } of queries) {
    for (const field of /^fields ([^|]+) \|/
      .exec(QueryString)[1]
      .split(', ')
      // This API logs no error's message, which could quote a contact.
      .filter((name) => !name.startsWith('@') && name !== 'error.message')) {
      assert.ok(
        lines.some((line) => field.split('.').reduce((value, key) => value?.[key], line) !== undefined),
        field,
      )
    }
  }
})
