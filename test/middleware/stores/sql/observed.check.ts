import assert from 'node:assert/strict'
import { test } from 'node:test'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { idempotent, logger } from '../../../../middleware/index.ts'
import { tracing } from '../../../../middleware/otel/index.ts'
import { databasesForFile, INSERT, poster } from './invoices.ts'

const PRIVATE = 'ann-quill'

function traced() {
  const exporter = new InMemorySpanExporter()
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test')
  const spans = () =>
    exporter.getFinishedSpans().map(({ name, attributes, events, status }) => ({ name, attributes, events, status }))
  return { middleware: tracing({ tracer }), spans }
}

for (const { name, engine, database, clients, open } of await databasesForFile()) {
  await database.query('INSERT INTO account VALUES (?, 0)', [`it's "${PRIVATE}"`])

  test(`${name}: each statement is a span, without its parameters and literals`, async () => {
    const [{ store, run }, { middleware, spans }] = [open(), traced()]
    const literals =
      engine.dialect === 'postgres' ? `$x$'${PRIVATE}$x$, E'\\'${PRIVATE}'` : `"${PRIVATE}", '\\'${PRIVATE}'`
    const work = async () => {
      await run(INSERT, [PRIVATE])
      await run(`SELECT 'it''s ${PRIVATE}', ${literals}, 987654 /* ${PRIVATE} */ FROM invoice`)
      await run(`SELECT '${PRIVATE.repeat(200)}'`)
      return { name: PRIVATE }
    }
    assert.equal((await poster(store, work, [middleware, idempotent({ store })])('k')).status, 200)
    const names = spans().map((span) => span.name)
    for (const expected of ['INSERT middy_aspects_records', 'INSERT invoice', 'SELECT invoice', 'COMMIT'])
      assert.ok(names.includes(expected), expected)
    assert.equal(
      spans()[names.indexOf('SELECT invoice')].attributes['db.query.text'],
      'SELECT ?, ?, ?, ? ? FROM invoice',
    )
    assert.doesNotMatch(JSON.stringify(spans()), new RegExp(PRIVATE))
  })

  for (const [client, openClient] of Object.entries(clients)) {
    test(`${client}: an error's log line and span say what failed, without the values`, async () => {
      const { store, run } = openClient()
      for (const [text, values, reason] of [
        ['INSERT INTO account VALUES (?, 0)', [`it's "${PRIVATE}"`], /account_pkey|for key 'PRIMARY'/],
        [
          'INSERT INTO account VALUES (?, ?)',
          ['a', `x" for key '\n    at ${PRIVATE}`],
          /for type integer|Incorrect integer value/,
        ],
        ['INSERT INTO account VALUES (?, NULL)', [PRIVATE], /cents\W+ (of relation|cannot be null)/],
        ['SELECT missing FROM account WHERE id = ?', [PRIVATE], /column \W+missing|column 'missing'/],
        [`SELECT 1 1 '${PRIVATE}'`, [], /syntax/],
      ]) {
        const { middleware, spans } = traced()
        let caught
        const work = () =>
          run(text, values).catch((error) => {
            caught = error.cause ?? error
            logger.warn('The statement failed', { error })
            throw error
          })
        const { status, logs } = await poster(store, work, [middleware])()
        assert.equal(status, 500)
        assert.match(JSON.stringify(logs.at(-1)), reason)
        assert.doesNotMatch(JSON.stringify([logs, spans()]), new RegExp(PRIVATE))
        assert.ok(caught.code && ('detail' in caught || caught.sql), 'the handler still gets the whole error')
      }
    })
  }
}
