import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { test } from 'node:test'
import { Logger } from '@aws-lambda-powertools/logger'
import { Metrics } from '@aws-lambda-powertools/metrics'
import middy from '@middy/core'
import { consumer, endpoint, logger, logging } from '../../middleware/index.ts'
import { invoke } from '../../middleware/testing/index.ts'
import { own, queue, send } from '../support/chains.ts'
import { PROJECT_ROOT } from '../support/root.ts'

/** The default logger reads the environment once, so each setting needs a process. Returns each handler's lines. */
function linesWith(env, optionsOfEach = ['']) {
  const script = `import { Logger } from '@aws-lambda-powertools/logger'
    import { endpoint } from './middleware/endpoint.ts'
    import { logger } from './middleware/logging/logger.ts'
    import { logging } from './middleware/logging/logging.ts'
    import { httpEvent } from './middleware/testing/http-event.ts'
    import { invoke } from './middleware/testing/invoke.ts'
    const event = httpEvent('GET /', { headers: { 'x-request-id': 'a', authorization: 'Bearer t0ps3cret' } })
    const answers = []
    for (const options of [${optionsOfEach.map((options) => `{${options}}`)}]) {
      const handler = endpoint('GET /').use(logging(options)).handler(() => logger.debug('detail', { n: 1 }))
      answers.push(await invoke(handler, event))
    }
    console.log(JSON.stringify(answers))`
  const { stdout, stderr, status } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    env: { NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE, ...env },
    cwd: PROJECT_ROOT,
    encoding: 'utf8',
  })
  assert.equal(status, 0, stderr)
  return JSON.parse(stdout).map((answer) => {
    assert.equal(answer.status, 204)
    return answer.logs.map(({ timestamp = '', duration, cold_start, function_request_id, ...line }) => ({
      ...line,
      zone: timestamp.slice(23),
    }))
  })
}

test("by default, lines and the metric record go through Powertools' classes", async (t) => {
  const printLog = t.mock.method(Logger.prototype, 'printLog')
  const serializeMetrics = t.mock.method(Metrics.prototype, 'serializeMetrics')
  const { logs, metrics } = await send(endpoint('GET /things').handler(() => logger.info('between')))
  assert.deepEqual([logs.length, printLog.mock.callCount()], [3, 3])
  assert.deepEqual(metrics, [serializeMetrics.mock.calls[0].result])
})

test("the default logger follows Powertools' settings exactly as a given instance does", () => {
  const env = {
    POWERTOOLS_SERVICE_NAME: 'shop',
    POWERTOOLS_LOG_LEVEL: 'DEBUG',
    POWERTOOLS_LOGGER_LOG_EVENT: 'true',
    _X_AMZN_TRACE_ID: 'Self=9;Root=1-2-3;Sampled=1',
    TZ: 'Asia/Tokyo',
  }
  const [byDefault, given] = linesWith(env, ['', 'logger: new Logger()'])
  assert.deepEqual(byDefault, given)
  assert.partialDeepStrictEqual(byDefault[1], {
    level: 'DEBUG',
    service: 'shop',
    xray_trace_id: '1-2-3',
    zone: '+09:00',
  })
  assert.partialDeepStrictEqual(byDefault[0].headers, { 'x-request-id': 'a', authorization: '[redacted]' })
})

test("Lambda's log level wins over sampling, with Powertools' warning", () => {
  const [sampled] = linesWith({ POWERTOOLS_LOGGER_SAMPLE_RATE: '1' })
  assert.ok(sampled.some(({ message }) => message === 'detail'))
  const [fixed] = linesWith({ POWERTOOLS_LOGGER_SAMPLE_RATE: '1', AWS_LAMBDA_LOG_LEVEL: 'WARN' })
  assert.equal(fixed.length, 1)
  assert.match(fixed[0].message, /does not match AWS Lambda Advanced Logging Controls/)
})

test('a setting that Powertools rejects is named in the log, and the request is still served', () => {
  const [lines] = linesWith({ POWERTOOLS_LOGGER_SAMPLE_RATE: 'often' })
  assert.match(lines[0].error.message, /POWERTOOLS_LOGGER_SAMPLE_RATE/)
})

test('sampling is decided once for a batch', async (t) => {
  const refresh = t.mock.method(Logger.prototype, 'refreshSampleRateCalculation')
  const { logs } = await invoke(
    consumer({ name: 'things' }).handler(() => {}),
    queue('abc'),
  )
  assert.deepEqual([logs.filter(({ recordId }) => recordId).length, refresh.mock.callCount()], [3, 1])
})

test('every line after the tenant is set carries tenant_id, and the next invocation does not', async () => {
  const instance = new Logger()
  const setsTenant = own((call) => {
    const { tenant } = call.request.headers
    if (tenant) call.tenant = tenant
    call.log('info', 'middleware')
  })
  const handler = middy(() => {
    instance.resetKeys()
    instance.info('instance')
    logger.info('handler')
  }).use([logging({ logger: instance }), setsTenant])
  const tenantsOf = async (chain, headers) =>
    (await send(chain, 'GET /', { headers })).logs.map((line) => line.tenant_id)
  assert.deepEqual(await tenantsOf(handler, { tenant: 'blue' }), [undefined, 'blue', 'blue', 'blue', 'blue'])
  assert.deepEqual(await tenantsOf(handler, {}), Array(5).fill(undefined))
  const setsFirst = middy(() => {}).use([setsTenant, logging()])
  assert.deepEqual(await tenantsOf(setsFirst, { tenant: 'green' }).then((all) => all.slice(-2)), ['green', 'green'])
})
