// Setups that CDK accepts, but that lose records or cannot work. Each case is one function of a shared app.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { Annotations, CfnParameter, Duration, Stack } from 'aws-cdk-lib'
import { AttributeType, StreamViewType, Table } from 'aws-cdk-lib/aws-dynamodb'
import { GatewayVpcEndpointAwsService, SubnetType, Vpc } from 'aws-cdk-lib/aws-ec2'
import { Rule, Schedule } from 'aws-cdk-lib/aws-events'
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets'
import { Stream } from 'aws-cdk-lib/aws-kinesis'
import { CfnEventSourceMapping, Runtime, TenancyConfig } from 'aws-cdk-lib/aws-lambda'
import { SqsDestination } from 'aws-cdk-lib/aws-lambda-destinations'
import * as sources from 'aws-cdk-lib/aws-lambda-event-sources'
import { LogGroup } from 'aws-cdk-lib/aws-logs'
import { Bucket } from 'aws-cdk-lib/aws-s3'
import { Secret } from 'aws-cdk-lib/aws-secretsmanager'
import { Topic } from 'aws-cdk-lib/aws-sns'
import { Queue } from 'aws-cdk-lib/aws-sqs'
import { Construct } from 'constructs'
import { described, serviceOf } from '../support/construct.ts'

const TABLE = { tableName: 'orders', tableArn: 'arn:aws:dynamodb:us-east-1:111111111111:table/orders' }

/**
 * Synthesizes one function for each case, and compares what the synth says about it with `expect`: the ids of warnings,
 * and a pattern for each error. `lambda` gives the function's props, and `attach` adds its event source.
 */
function assertFindings(cases, prepare = () => {}) {
  const entries = Object.entries(cases)
  const files = Object.fromEntries(
    entries.map(([name, { handler }]) => [`${name}.ts`, described({ name, ...handler })]),
  )
  const { app, api, stack } = serviceOf(files, (stack) => ({
    table: TABLE,
    overrides: Object.fromEntries(
      entries.map(([name, { lambda }]) => [name, { lambda: lambda?.(new Construct(stack, `${name}Props`)) }]),
    ),
  }))
  for (const [name, { attach }] of entries) attach?.(api.functions[name], new Construct(stack, name))
  prepare(api)
  let errors = []
  try {
    app.synth()
  } catch ({ message }) {
    errors = message.split('\n').slice(1)
    assert.ok(errors.length > 0 && errors.every((line) => line.includes('[Shop/Api]')), message)
  }
  for (const [name, { expect }] of entries) {
    const warnings = api.functions[name].node.scope.node.metadata.filter(({ type }) => type === 'aws:cdk:warning')
    const ids = warnings.map(({ data }) => /\[ack: middy-aspects:([\w-]+)/.exec(data)[1])
    assert.deepEqual(
      ids,
      expect.filter((one) => typeof one === 'string'),
      name,
    )
    const [own, patterns] = [errors.filter((line) => line.includes(` ${name} `)), expect.filter((one) => one.test)]
    assert.equal(own.length, patterns.length, `${name}: ${own}`)
    for (const [index, pattern] of patterns.entries()) assert.match(own[index], pattern)
  }
}

const safeStream = (scope) => ({
  startingPosition: 'TRIM_HORIZON',
  reportBatchItemFailures: true,
  retryAttempts: 3,
  bisectBatchOnError: true,
  onFailure: new sources.S3OnFailureDestination(new Bucket(scope, 'Failed')),
})
const stream = (props) => (target, scope) =>
  target.addEventSource(new sources.KinesisEventSource(new Stream(scope, 'Stream'), { ...safeStream(scope), ...props }))
const queue =
  (props = {}, source = {}) =>
  (target, scope) => {
    const deadLetterQueue = { queue: new Queue(scope, 'Failed'), maxReceiveCount: props.receives ?? 5 }
    const from = new Queue(scope, 'Queue', { deadLetterQueue, ...props })
    target.addEventSource(new sources.SqsEventSource(from, { reportBatchItemFailures: true, ...source }))
  }

test('a stream from which Lambda can drop records that never ran is a warning', () => {
  assertFindings({
    safe: { attach: stream({}), expect: [] },
    noBisect: { attach: stream({ bisectBatchOnError: undefined }), expect: ['bisect'] },
    noRetries: { attach: stream({ bisectBatchOnError: false, retryAttempts: 0 }), expect: ['bisect'] },
    single: { attach: stream({ bisectBatchOnError: false, batchSize: 1 }), expect: [] },
    latest: { attach: stream({ startingPosition: 'LATEST' }), expect: ['starting-position'] },
    noDestination: { attach: stream({ onFailure: undefined }), expect: ['failure-destination'] },
    endless: { attach: stream({ retryAttempts: undefined }), expect: ['retry-limit'] },
    aged: {
      attach: stream({ retryAttempts: undefined, bisectBatchOnError: false, maxRecordAge: Duration.hours(1) }),
      expect: ['bisect', 'record-age'],
    },
    parameter: {
      attach: (target, scope) => {
        const retryAttempts = new CfnParameter(scope, 'Retries', { type: 'Number' }).valueAsNumber
        stream({ retryAttempts, bisectBatchOnError: false })(target, scope)
      },
      expect: ['bisect'],
    },
    changes: {
      attach: (target, scope) => {
        const partitionKey = { name: 'pk', type: AttributeType.STRING }
        const table = new Table(scope, 'Table', { partitionKey, stream: StreamViewType.NEW_IMAGE })
        const props = { ...safeStream(scope), bisectBatchOnError: false, startingPosition: 'LATEST' }
        target.addAlias('live').addEventSource(new sources.DynamoEventSource(table, props))
      },
      expect: ['starting-position', 'bisect'],
    },
  })
})

test('a queue, topic or rule that can lose a message is a warning', () => {
  const topic = (target, scope) => target.addEventSource(new sources.SnsEventSource(new Topic(scope, 'Topic')))
  const rule = (props) => (target, scope) =>
    new Rule(scope, 'Rule', { ...props, targets: [new LambdaFunction(target)] })
  const reserved = () => ({ reservedConcurrentExecutions: 2 })
  assertFindings({
    safe: { attach: queue(), expect: [] },
    noDeadLetters: { attach: queue({ deadLetterQueue: undefined }), expect: ['failure-destination'] },
    otherStack: {
      attach: (target, scope) => queue({ deadLetterQueue: undefined })(target, new Stack(scope.node.root, 'Queues')),
      expect: ['failure-destination'],
    },
    readsDeadLetters: {
      attach: (target, scope) => {
        const failed = new Queue(scope, 'Failed')
        new Queue(scope, 'Queue', { deadLetterQueue: { queue: failed, maxReceiveCount: 5 } })
        target.addEventSource(new sources.SqsEventSource(failed, { reportBatchItemFailures: true }))
      },
      expect: [],
    },
    slow: { handler: { timeoutSeconds: 60 }, attach: queue(), expect: ['queue'] },
    batching: { attach: queue({}, { maxBatchingWindow: Duration.seconds(25) }), expect: ['queue'] },
    once: { attach: queue({ receives: 1 }), expect: ['queue'] },
    throttled: { lambda: reserved, attach: queue(), expect: ['queue'] },
    limited: { lambda: reserved, attach: queue({}, { maxConcurrency: 2 }), expect: [] },
    endpoint: { handler: { route: 'GET /a', open: true }, attach: queue(), expect: ['event-source'] },
    topic: { attach: topic, expect: ['failure-destination'] },
    kept: { lambda: (scope) => ({ onFailure: new SqsDestination(new Queue(scope, 'Q')) }), attach: topic, expect: [] },
    bus: { attach: rule({ eventPattern: { source: ['shop'] } }), expect: ['failure-destination'] },
    schedule: { attach: rule({ schedule: Schedule.rate(Duration.hours(1)) }), expect: [] },
  })
})

test('an event source on which every batch would fail stops the synth, unless it is disabled', () => {
  const mapping =
    (props) =>
    ({ functionName }, scope) =>
      new CfnEventSourceMapping(scope, 'Mapping', { functionName, ...props })
  const kafka = { topic: 'orders', startingPosition: 'TRIM_HORIZON' }
  const clusterArn = 'arn:aws:kafka:us-east-1:111111111111:cluster/a/b'
  assertFindings({
    window: { attach: stream({ tumblingWindow: Duration.seconds(30) }), expect: [/Remove tumblingWindow/] },
    noWindow: { attach: stream({ tumblingWindow: Duration.seconds(0) }), expect: [] },
    disabled: { attach: stream({ tumblingWindow: Duration.seconds(30), enabled: false }), expect: ['event-source'] },
    msk: {
      attach: (target) => target.addEventSource(new sources.ManagedKafkaEventSource({ ...kafka, clusterArn })),
      expect: [/from Kafka/],
    },
    ownKafka: {
      attach: (target, scope) => {
        const props = { ...kafka, bootstrapServers: ['kafka.example:9092'], secret: new Secret(scope, 'Login') }
        target.addEventSource(new sources.SelfManagedKafkaEventSource(props))
      },
      expect: [/from Kafka/],
    },
    broker: { attach: mapping({ queues: ['orders'] }), expect: [/from Amazon MQ/] },
    documents: { attach: mapping({ documentDbEventSourceConfig: { databaseName: 'a' } }), expect: [/from DocumentDB/] },
  })
})

const inVpc = (subnetType) => (scope) => {
  const subnetConfiguration = [...new Set([SubnetType.PUBLIC, subnetType])].map((type) => ({
    name: type,
    subnetType: type,
  }))
  const vpc = new Vpc(scope, 'Vpc', { maxAzs: 1, subnetConfiguration })
  return { vpc, vpcSubnets: { subnetType }, allowPublicSubnet: true }
}
const USES_TABLE = { table: [{ actions: ['GetItem'], keys: ['a'] }] }

test('function settings that cannot work stop the synth, and those that lose metrics or calls are warnings', () => {
  const level = (applicationLogLevelV2) => () => ({ loggingFormat: 'JSON', applicationLogLevelV2 })
  const variables = (environment) => () => ({ environment })
  assertFindings({
    warn: { lambda: level('WARN'), expect: ['metrics'] },
    info: { lambda: level('INFO'), expect: [] },
    overridden: {
      attach: ({ node }) => node.defaultChild.addPropertyOverride('LoggingConfig.ApplicationLogLevel', 'ERROR'),
      expect: ['metrics'],
    },
    dev: { lambda: variables({ POWERTOOLS_DEV: 'true' }), expect: ['metrics'] },
    devWithMetrics: { lambda: variables({ POWERTOOLS_DEV: 'true', POWERTOOLS_METRICS_DISABLED: 'false' }), expect: [] },
    infrequent: {
      lambda: (scope) => ({ logGroup: new LogGroup(scope, 'Logs', { logGroupClass: 'INFREQUENT_ACCESS' }) }),
      expect: ['metrics'],
    },
    python: { lambda: () => ({ runtime: Runtime.PYTHON_3_13 }), expect: [/cannot run JavaScript/] },
    oldNode: { lambda: () => ({ runtime: Runtime.NODEJS_20_X }), expect: ['function'] },
    durable: { lambda: () => ({ durableConfig: { executionTimeout: Duration.hours(1) } }), expect: [/durableConfig/] },
    tenants: {
      handler: { route: 'GET /a', open: true },
      lambda: () => ({ tenancyConfig: TenancyConfig.PER_TENANT }),
      expect: ['function'],
    },
    large: { lambda: variables({ BIG: 'é'.repeat(2100) }), expect: [/Lambda allows 4096/] },
    isolated: { handler: USES_TABLE, lambda: inVpc(SubnetType.PRIVATE_ISOLATED), expect: ['network'] },
    public: { handler: USES_TABLE, lambda: inVpc(SubnetType.PUBLIC), expect: ['network'] },
    withNat: { handler: USES_TABLE, lambda: inVpc(SubnetType.PRIVATE_WITH_EGRESS), expect: [] },
    withoutCalls: { lambda: inVpc(SubnetType.PRIVATE_ISOLATED), expect: [] },
  })
})

test('a VPC endpoint or an acknowledgement removes its warning, and no other', () => {
  const withEndpoint = (scope) => {
    const props = inVpc(SubnetType.PRIVATE_ISOLATED)(scope)
    props.vpc.addGatewayEndpoint('Table', { service: GatewayVpcEndpointAwsService.DYNAMODB })
    return props
  }
  assertFindings(
    {
      isolated: { handler: USES_TABLE, lambda: withEndpoint, expect: [] },
      latest: { attach: stream({ startingPosition: 'LATEST', bisectBatchOnError: false }), expect: ['bisect'] },
    },
    (api) => Annotations.of(api).acknowledgeWarning('middy-aspects:starting-position'),
  )
})
