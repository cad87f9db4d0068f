import assert from 'node:assert/strict'
import { test } from 'node:test'
import { nextRun, Scheduler } from '../../../infra/local/scheduler.ts'
import { arnOf, assemblyOf, queue, serveAssembly } from '../../support/local-app.ts'
import { until } from '../../support/wait.ts'

test("expressions are read in AWS's dialect", () => {
  const wednesday = Date.parse('2031-01-01T10:07:00Z')
  for (const [expression, expected, timezone = 'UTC'] of [
    ['rate(2 hours)', '2031-01-01T12:07'],
    ['cron(0/15 * * * ? *)', '2031-01-01T10:15'],
    ['cron(0 8 ? * 2 *)', '2031-01-06T08:00'],
    ['cron(0 8 ? * MON-FRI *)', '2031-01-02T07:00', 'Europe/Berlin'],
    ['cron(0 18 L * ? *)', '2031-01-31T18:00'],
    ['cron(0 9 ? * 3#2 2032)', '2032-01-13T09:00'],
    ['at(2031-06-01T12:00:00)', '2031-06-01T16:00', 'America/New_York'],
  ])
    assert.equal(nextRun({ expression, timezone }, wednesday), Date.parse(`${expected}Z`), expression)
  assert.equal(nextRun({ expression: 'at(2020-01-01T00:00:00)', timezone: 'UTC' }, wednesday), undefined)
})

test('a frequent schedule also runs at the start, and a reload does not move the next run', (t) => {
  t.mock.timers.enable({ apis: ['setInterval', 'Date'] })
  const runs = []
  const scheduler = new Scheduler(({ name }) => runs.push(`${name} ${Date.now() / 1000}`))
  const schedules = () => [
    { name: 'often', expression: 'rate(4 minutes)', enabled: true },
    { name: 'seldom', expression: 'rate(6 minutes)', enabled: true },
    { name: 'disabled', expression: 'rate(1 minute)', enabled: false },
  ]
  for (let second = 0; second < 400; second++) {
    scheduler.configure(schedules())
    t.mock.timers.tick(1000)
  }
  assert.deepEqual(runs, ['often 1', 'often 241', 'seldom 360'])
})

test("rules and Scheduler's schedules reach functions and queues, by the clock or on request", async (t) => {
  const code = 'exports.handler = async (event) => { console.log(JSON.stringify({ event })); return event }'
  const rule = (ScheduleExpression, id) => ({
    Type: 'AWS::Events::Rule',
    Properties: { ScheduleExpression, Targets: [{ Arn: arnOf(id) }] },
  })
  const Target = { Arn: arnOf('report'), Input: '{"at":"<aws.scheduler.scheduled-time>"}' }
  const { lines, call, server, stack } = await serveAssembly(
    t,
    assemblyOf(
      { relay: { code }, report: { code } },
      {
        Minutely: rule('rate(1 minute)', 'relay'),
        Broken: rule('cron(* * * * *)', 'relay'),
        Daily: rule('rate(1 day)', 'Work'),
        Work: queue(),
        Weekly: { Type: 'AWS::Scheduler::Schedule', Properties: { ScheduleExpression: 'rate(7 days)', Target } },
      },
    ),
  )
  const { event } = await until('the first run', () => lines.find((line) => line.event))
  assert.partialDeepStrictEqual(event, { source: 'aws.events', 'detail-type': 'Scheduled Event', detail: {} })
  assert.match((await call('POST /_local/schedules/report')).body.result.at, /^\d{4}-.*:\d\dZ$/)
  await call('POST /_local/schedules/Daily')
  assert.equal(server.broker.counts('Work').waiting, 1)
  assert.equal((await call('POST /_local/schedules/other')).status, 404)
  assert.match(stack.notes.join(), /cron\(\* \* \* \* \*\) cannot be read .*six fields.*: Broken/)
})
