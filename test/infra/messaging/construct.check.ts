import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, test } from 'node:test'
import { runSimulation } from '@cloud-copilot/iam-simulate'
import { described, handlerFile, serviceOf } from '../../support/construct.ts'
import { graphsOf } from '../../support/dashboard.ts'

const table = { tableName: 'orders', tableArn: 'arn:aws:dynamodb:us-east-1:111111111111:table/orders' }

const PRELUDE = `const store = m.dynamoStore()
const tx = m.transactional({ store })
const placed = m.topic('order.placed', z.object({ id: z.string() }))
const paid = m.topic('order.paid', z.object({ cents: z.int() }))
const report = m.job('report', { input: z.object({ year: z.int() }) })`

const file = (expression) => handlerFile(expression, PRELUDE)
const post = (name, channel) =>
  file(`m.endpoint('POST /${name}', { name: '${name}', open: true }).use([tx, m.outbox(${channel})])`)

describe('a service with topics and a job', () => {
  const service = serviceOf(
    {
      'place.ts': post('place', 'placed'),
      'start.ts': post('start', 'report'),
      'ship.ts': file(`m.consumer({ name: 'ship' }).use([m.subscribe(placed), tx, m.outbox(paid)])`),
      'mail.ts': file(
        `m.consumer({ name: 'notify', timeoutSeconds: 30 })
          .use(m.subscribe(placed, { queue: 'mail', attempts: 2, batchSize: 3, maxConcurrency: 4 }))`,
      ),
      'book.ts': file(`m.consumer({ name: 'book' }).use(m.subscribe(paid))`),
      'build.ts': file(
        `m.consumer({ name: 'build', timeoutSeconds: 900 }).use([tx, m.worker(report, { onEnd() {} })])`,
      ),
      'get-job.ts': file('m.jobStatus({ store, open: true })'),
      'relay.ts': file('m.relay({ store })'),
    },
    { table },
  )
  const queueIds = Object.keys(service.template().findResources('AWS::SQS::Queue'))
  const queue = (name) => service.all('SQS::Queue', new RegExp(`^ApiMessaging${name}QueueMessages`))[0]

  test('each receiver has a queue and a dead-letter queue, with stable logical ids, which outlive the stack', () => {
    assert.deepEqual(service.warnings(), [])
    assert.deepEqual(queueIds.filter((id) => /Ship|Mail/.test(id)).sort(), [
      'ApiMessagingMailQueueDeadLettersC7509A12',
      'ApiMessagingMailQueueMessagesD484D06A',
      'ApiMessagingShipQueueDeadLettersFE142611',
      'ApiMessagingShipQueueMessages62B8FCEF',
    ])
    assert.equal(queueIds.length, 8)
    service.template().allResources('AWS::SQS::Queue', { DeletionPolicy: 'RetainExceptOnCreate' })
    assert.deepEqual(Object.keys(service.api.queues).sort(), ['book', 'build', 'notify', 'ship'])
  })

  test('visibility timeouts, attempts and event source mappings follow the handlers', () => {
    const settingsOf = (name, consumer) => {
      const { VisibilityTimeout, RedrivePolicy } = queue(name)
      const [mapping] = service.all('Lambda::EventSourceMapping', new RegExp(`^Api${consumer}Consumer`))
      assert.deepEqual(mapping.FunctionResponseTypes, ['ReportBatchItemFailures'])
      assert.match(mapping.EventSourceArn['Fn::GetAtt'][0], new RegExp(`${name}QueueMessages`))
      assert.match(RedrivePolicy.deadLetterTargetArn['Fn::GetAtt'][0], new RegExp(`${name}QueueDeadLetters`))
      return [VisibilityTimeout, RedrivePolicy.maxReceiveCount, mapping.BatchSize, mapping.ScalingConfig]
    }
    assert.deepEqual(settingsOf('Ship', 'Ship'), [60, 5, 10, undefined])
    assert.deepEqual(settingsOf('Mail', 'Notify'), [180, 2, 3, { MaximumConcurrency: 4 }])
    assert.deepEqual(settingsOf('Build', 'Build'), [930, 8, 1, undefined])
  })

  test("a sender's URL prefix and list of subscribers lead to the queues' names", () => {
    const subscribers = JSON.parse(readFileSync(join(service.code('place'), 'subscribers.json'), 'utf8'))
    assert.deepEqual(subscribers, { 'order.paid': ['Book'], 'order.placed': ['Mail', 'Ship'], report: ['Build'] })
    const textOf = ({ 'Fn::Join': [, parts] }) =>
      parts.map((part) => (part.Ref ? part.Ref : part['Fn::Select'] ? 'guid' : part)).join('')
    const prefix = textOf(service.lambda('place').Environment.Variables.MIDDY_ASPECTS_QUEUE_URL_PREFIX)
    assert.equal(
      `${prefix}Ship`,
      `https://sqs.AWS::Region.AWS::URLSuffix/AWS::AccountId/${textOf(queue('Ship').QueueName)}`,
    )
    assert.equal(existsSync(join(service.code('book'), 'subscribers.json')), false)
  })

  test('an independent IAM evaluator lets each function send only to the queues of its own topics', async () => {
    const arnOf = (id) => `arn:aws:sqs:us-east-1:111111111111:${id}`
    async function sendsTo(name, id) {
      const own = service.statements(name).filter(({ Action }) => !/^logs:/.test(String(Action)))
      const Statement = JSON.parse(JSON.stringify(own), (_, value) =>
        value['Fn::GetAtt'] ? arnOf(value['Fn::GetAtt'][0]) : value,
      )
      const { overallResult } = await runSimulation(
        {
          identityPolicies: [{ name, policy: { Version: '2012-10-17', Statement } }],
          serviceControlPolicies: [],
          resourceControlPolicies: [],
          request: {
            principal: 'arn:aws:iam::111111111111:role/function',
            action: 'sqs:SendMessage',
            resource: { accountId: '111111111111', resource: arnOf(id) },
            contextVariables: {},
          },
        },
        {},
      )
      assert.match(overallResult, /Allowed|Denied/)
      return overallResult === 'Allowed'
    }
    const allowed = {}
    for (const name of Object.keys(service.api.functions)) {
      allowed[name] = []
      for (const id of queueIds) if (await sendsTo(name, id)) allowed[name].push(id.slice('ApiMessaging'.length, -8))
      allowed[name].sort()
    }
    const queues = (...names) => names.map((name) => `${name}QueueMessages`)
    assert.deepEqual(allowed, {
      place: queues('Mail', 'Ship'),
      start: queues('Build'),
      ship: queues('Book'),
      build: queues('Build'),
      relay: queues('Book', 'Build', 'Mail', 'Ship'),
      notify: [],
      book: [],
      getJob: [],
    })
  })

  test('the relay runs every minute, and alarms watch dead letters and the oldest pending event', () => {
    const [rule, ...others] = service.all('Events::Rule')
    assert.deepEqual([rule.ScheduleExpression, others], ['rate(1 minute)', []])
    assert.match(rule.Targets[0].Arn['Fn::GetAtt'][0], /^ApiRelayConsumerFunction/)

    const [deadLetters] = service.all('CloudWatch::Alarm', /DeadLetters/)
    const watched = deadLetters.Metrics.flatMap(
      ({ MetricStat }) => MetricStat?.Metric.Dimensions[0].Value['Fn::GetAtt'][0] ?? [],
    )
    assert.deepEqual(watched.sort(), queueIds.filter((id) => id.includes('DeadLetters')).sort())
    const [pending] = service.all('CloudWatch::Alarm', /PendingEvents/)
    const [{ MetricTransformations }] = service.all('Logs::MetricFilter', /OldestPending/)
    assert.deepEqual([pending.Statistic, pending.Threshold, pending.TreatMissingData], ['Maximum', 300, 'breaching'])
    assert.deepEqual(MetricTransformations, [
      {
        MetricName: pending.MetricName,
        MetricNamespace: pending.Namespace,
        MetricValue: '$.OldestPendingEventSeconds',
      },
    ])

    const titles = Object.keys(graphsOf(service.all('CloudWatch::Dashboard')[0]))
    for (const title of ['ship: dead letters', 'relay: oldest pending event (s)', 'build: jobs failed']) {
      assert.ok(titles.includes(title), title)
    }
  })

  test('the OpenAPI document has the 202 and the status', () => {
    const { paths } = service.api.openApi
    assert.ok('location' in paths['/start'].post.responses[202].headers)
    assert.match(JSON.stringify(service.api.openApi), /"queued","running","succeeded","failed"/)
    assert.ok(paths['/jobs/{id}'].get.responses[404])
  })
})

test('a service without topics or jobs gets no queue, schedule or alarm for them', () => {
  const service = serviceOf({ 'mail.ts': described({ name: 'mail' }) })
  assert.doesNotMatch(JSON.stringify(service.template()), /SQS|AWS::Events|QUEUE|PendingEvents|DeadLetters/)
})
