// Every function in the synthesized contacts stack, under AWS's runtime client.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { readAssembly } from '../../infra/local/assembly.ts'
import { httpEvent, sqsEvent } from '../../middleware/testing/index.ts'
import { assemblyFolder } from '../support/assembly.ts'
import { databaseForFile } from '../support/database.ts'
import { until } from '../support/wait.ts'
import { startFunction } from './runtime-api.ts'

const database = await databaseForFile()
const stack = readAssembly(await assemblyFolder(), database.tableName)

const SCHEDULED = { source: 'aws.events', 'detail-type': 'Scheduled Event', id: 'tick', detail: {} }

/** An event of the kind that the function gets. Its content may be refused, which is an answer too. */
function eventFor({ name, source }) {
  const key = stack.routes.find(({ functionName }) => functionName === name)?.key
  if (!key) return source?.startsWith('sqs') ? sqsEvent([{}]) : SCHEDULED
  const [method, route] = key === '$default' ? ['GET', '/nowhere'] : key.replace('ANY', 'GET').split(' ')
  const body = /^P/.test(method) ? {} : undefined
  return httpEvent(`${method} ${route.replace(/{.*?}/g, 'absent')}`, {
    route,
    body,
    caller: { id: 'ann', roles: ['admin'] },
  })
}

test('the assembly has functions', () => assert.ok(stack.functions.length > 10))

for (const spec of stack.functions) {
  test(`${spec.metadata.name} answers cold and after a freeze, and writes its output before it is frozen`, async (t) => {
    const lambda = await startFunction(t, spec, { AWS_ENDPOINT_URL: database.url })
    const records = () => lambda.lines().filter((line) => line._aws)
    for (const [index, coldStart] of [1, undefined].entries()) {
      const answer = await lambda.invoke(eventFor(spec))
      assert.equal(answer.error, undefined)
      await until('the metric record', () => records().length > index, 10_000)
      assert.deepEqual([records().length, records()[index].ColdStart], [index + 1, coldStart])
      assert.ok(Number(records()[index].status) < 500, JSON.stringify(lambda.lines()))

      if (!answer.result?.statusCode) continue
      const { logs, closing } = await lambda.outputOf(answer)
      assert.equal(closing.status, answer.result.statusCode)
      for (const line of logs) {
        assert.deepEqual([line.function_request_id, line.xray_trace_id], [answer.requestId, answer.traceId])
      }
    }
  })
}
