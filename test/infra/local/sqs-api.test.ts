// The local SQS, called through the real AWS SDK.
import assert from 'node:assert/strict'
import { test } from 'node:test'
import { SQS } from '@aws-sdk/client-sqs'
import { arnOf, assemblyOf, queue, serveAssembly } from '../../support/local-app.ts'

const URLS = Object.fromEntries(['Plain', 'Dead', 'Ordered', 'Forbidden', 'Named'].map((id) => [id, { Ref: id }]))
const stackGuid = { 'Fn::Select': [2, { 'Fn::Split': ['/', { Ref: 'AWS::StackId' }] }] }
const assembly = assemblyOf(
  {
    sender: {
      code: 'exports.handler = async () => ({ ...process.env })',
      environment: { ...URLS, Imported: 'https://sqs.eu-west-1.amazonaws.com/111111111111/elsewhere' },
      policy: [
        { Effect: 'Allow', Action: 'sqs:*', Resource: ['Plain', 'Dead', 'Ordered', 'Named'].map(arnOf) },
        { Effect: 'Allow', Action: 'sqs:SendMessage', Resource: 'arn:aws:sqs:eu-west-1:111111111111:elsewhere' },
      ],
    },
  },
  {
    Plain: queue({ RedrivePolicy: { deadLetterTargetArn: arnOf('Dead'), maxReceiveCount: 2 } }),
    Dead: queue(),
    Ordered: queue({ FifoQueue: true }),
    Forbidden: queue(),
    Named: queue({ QueueName: { 'Fn::Join': ['-', [stackGuid, { 'Fn::Sub': `$\{AWS::StackName}` }]] } }),
  },
)

/** A client with the endpoint and the queue URLs that the function has in its environment. */
async function start(t) {
  const app = await serveAssembly(t, assembly)
  const urls = JSON.parse(await app.server.pools[0].invoke('{}'))
  const credentials = { accessKeyId: 'any', secretAccessKey: 'any' }
  const sqs = new SQS({ region: 'us-east-1', endpoint: urls.AWS_ENDPOINT_URL_SQS, credentials })
  t.after(() => sqs.destroy())
  const receive = async (QueueUrl, options = {}) =>
    (await sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10, ...options })).Messages ?? []
  return { ...app, sqs, urls, receive }
}

const bodies = (messages) => messages.map(({ Body }) => Body)

test('a message is sent, received with its attributes, hidden while in flight, and deleted', async (t) => {
  const { sqs, urls, receive } = await start(t)
  const QueueUrl = urls.Plain
  const MessageAttributes = {
    kind: { DataType: 'String', StringValue: 'tea' },
    bytes: { DataType: 'Binary', BinaryValue: Uint8Array.of(0, 255) },
  }
  const { MessageId } = await sqs.sendMessage({ QueueUrl, MessageBody: 'Grüße 🍵', MessageAttributes })
  await sqs.sendMessage({ QueueUrl, MessageBody: 'later', DelaySeconds: 900 })
  const received = await receive(QueueUrl, { MessageAttributeNames: ['All'], MessageSystemAttributeNames: ['All'] })
  assert.deepEqual(bodies(received), ['Grüße 🍵'])
  assert.partialDeepStrictEqual(received[0], {
    MessageId,
    MessageAttributes,
    Attributes: { ApproximateReceiveCount: '1' },
  })
  assert.deepEqual(await receive(QueueUrl), [])
  const counts = async () => (await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ['All'] })).Attributes
  assert.partialDeepStrictEqual(await counts(), {
    ApproximateNumberOfMessages: '0',
    ApproximateNumberOfMessagesNotVisible: '1',
    ApproximateNumberOfMessagesDelayed: '1',
  })
  await sqs.deleteMessage({ QueueUrl, ReceiptHandle: received[0].ReceiptHandle })
  assert.equal((await counts()).ApproximateNumberOfMessagesNotVisible, '0')
  await sqs.purgeQueue({ QueueUrl })
  assert.equal((await counts()).ApproximateNumberOfMessagesDelayed, '0')
})

test('a message becomes a dead letter after maxReceiveCount receives, and a long poll waits for it', async (t) => {
  const { sqs, urls, receive } = await start(t)
  const QueueUrl = urls.Plain
  const deadLetters = receive(urls.Dead, { WaitTimeSeconds: 20, MessageSystemAttributeNames: ['All'] })
  await sqs.sendMessage({ QueueUrl, MessageBody: 'poison' })
  const [{ ReceiptHandle }] = await receive(QueueUrl)
  await sqs.changeMessageVisibility({ QueueUrl, ReceiptHandle, VisibilityTimeout: 0 })
  assert.deepEqual(bodies(await receive(QueueUrl, { VisibilityTimeout: 0 })), ['poison'])
  await assert.rejects(sqs.changeMessageVisibility({ QueueUrl, ReceiptHandle, VisibilityTimeout: 9 }), {
    name: 'MessageNotInflight',
  })
  assert.deepEqual(await receive(QueueUrl), [])
  assert.match((await deadLetters)[0].Attributes.DeadLetterQueueSourceArn, /:Plain$/)
})

test('a FIFO queue drops duplicates, and holds a group back while one of its messages is in flight', async (t) => {
  const { sqs, urls, receive } = await start(t)
  const QueueUrl = urls.Ordered
  for (const id of ['a1', 'a2', 'a1', 'b1'])
    await sqs.sendMessage({ QueueUrl, MessageBody: id, MessageGroupId: id[0], MessageDeduplicationId: id })
  const [first] = await receive(QueueUrl, { MaxNumberOfMessages: 1 })
  assert.equal(first.Body, 'a1')
  assert.deepEqual(bodies(await receive(QueueUrl)), ['b1'])
  await sqs.deleteMessageBatch({ QueueUrl, Entries: [{ Id: '0', ReceiptHandle: first.ReceiptHandle }] })
  assert.deepEqual(bodies(await receive(QueueUrl)), ['a2'])
})

test('what SQS would refuse is refused, and a batch can fail in part', async (t) => {
  const { sqs, urls, receive } = await start(t)
  const QueueUrl = urls.Plain
  for (const [name, input] of [
    ['QueueDoesNotExist', { QueueUrl: `${QueueUrl}x` }],
    ['InvalidMessageContents', { MessageBody: '\u0000' }],
    ['InvalidParameterValue', { MessageBody: 'x'.repeat(1024 * 1024 + 1) }],
    ['InvalidParameterValue', { DelaySeconds: 901 }],
    ['InvalidParameterValue', { MessageAttributes: { empty: { DataType: 'String', StringValue: '' } } }],
    ['InvalidParameterValue', { MessageDeduplicationId: 'only-for-fifo' }],
    ['MissingParameter', { QueueUrl: urls.Ordered }],
    ['InvalidParameterValue', { QueueUrl: urls.Ordered, MessageGroupId: 'no-deduplication-id' }],
  ])
    await assert.rejects(sqs.sendMessage({ QueueUrl, MessageBody: 'x', ...input }), { name })

  const send = (texts) =>
    sqs.sendMessageBatch({ QueueUrl, Entries: texts.map((MessageBody, index) => ({ Id: `m${index}`, MessageBody })) })
  await assert.rejects(send(Array(11).fill('x')), { name: 'TooManyEntriesInBatchRequest' })
  await assert.rejects(send(Array(2).fill('x'.repeat(600_000))), { name: 'BatchRequestTooLong' })
  assert.partialDeepStrictEqual(await send(['good', '\u0000']), {
    Successful: [{ Id: 'm0' }],
    Failed: [{ Id: 'm1', Code: 'InvalidMessageContents', SenderFault: true }],
  })
  assert.deepEqual(bodies(await receive(QueueUrl)), ['good'])
})

test("a call that the function's policy lacks is denied, and the log says once how to allow it", async (t) => {
  const { sqs, urls, lines } = await start(t)
  const denied = { name: 'AccessDeniedException', message: /sender is not allowed sqs:SendMessage on App\/Forbidden/ }
  await assert.rejects(sqs.sendMessage({ QueueUrl: urls.Forbidden, MessageBody: 'x' }), denied)
  await assert.rejects(
    sqs.sendMessageBatch({ QueueUrl: urls.Forbidden, Entries: [{ Id: 'a', MessageBody: 'x' }] }),
    denied,
  )
  assert.equal(lines.filter(({ message }) => /grantSendMessages/.test(message)).length, 1)
  await sqs.sendMessage({ QueueUrl: urls.Imported, MessageBody: 'x' })
  await assert.rejects(sqs.receiveMessage({ QueueUrl: urls.Imported }), { name: 'AccessDeniedException' })
})

test('every queue URL in the environment is on loopback, and a name may come from the stack id', async (t) => {
  const { sqs, urls } = await start(t)
  for (const name of [...Object.keys(URLS), 'Imported'])
    assert.equal(new URL(urls[name]).origin, urls.AWS_ENDPOINT_URL_SQS)
  const [QueueName] = /[\da-f-]{36}-App$/.exec(urls.Named)
  assert.equal((await sqs.getQueueUrl({ QueueName })).QueueUrl, urls.Named)
})
