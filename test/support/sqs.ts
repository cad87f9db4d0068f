import { hash, randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { serveEngine } from '../../middleware/testing/database/engine.ts'
import { sqsEvent } from '../../middleware/testing/index.ts'
import { scratchFolder } from './scratch.ts'

/** The characters that SQS allows in a body or an attribute. */
const ALLOWED = /^[\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]+$/u

export const sqsError = (type, status = 400) => ({
  status,
  body: JSON.stringify({ __type: `com.amazonaws.sqs#${type}`, message: type }),
})

function bytesOf({ MessageBody, MessageAttributes }) {
  const attributes = Object.entries(MessageAttributes).map(([name, typed]) => name + typed.DataType + typed.StringValue)
  return Buffer.byteLength(MessageBody + attributes.join(''))
}

/** A Lambda event for messages that a `testQueues` holds. */
export function eventFor(messages) {
  const { Records } = sqsEvent(
    messages.map(({ body }) => body),
    messages.map(({ id }) => id),
  )
  const typed = ({ attributes }) =>
    Object.fromEntries(
      Object.entries(attributes).map(([name, stringValue]) => [name, { dataType: 'String', stringValue }]),
    )
  return { Records: Records.map((record, index) => ({ ...record, messageAttributes: typed(messages[index]) })) }
}

/**
 * An SQS endpoint on loopback that enforces SQS's limits and keeps what is sent to it. A test may set
 * `fault(call, accept)`, where `accept(isRefused)` stores the entries but for those that `isRefused` picks.
 * @param subscribers the queues of each topic, as the construct would list them
 */
export async function testQueues(subscribers) {
  const held = new Map(Object.values(subscribers).flatMap((names) => names.map((name) => [name, []])))

  function accept({ queue, input: { Entries } }, isRefused = () => false) {
    if (!Entries) return { status: 200, body: '{}' }
    if (Entries.length > 10) return sqsError('TooManyEntriesInBatchRequest')
    if (Entries.reduce((sum, entry) => sum + bytesOf(entry), 0) > 262_144) return sqsError('BatchRequestTooLong')
    const [Successful, Failed] = [[], []]
    for (const entry of Entries) {
      const { Id, MessageBody: body } = entry
      const attributes = Object.entries(entry.MessageAttributes).map(([name, { StringValue }]) => [name, StringValue])
      if (attributes.length > 10 || ![body, ...attributes.flat()].every((text) => ALLOWED.test(text))) {
        Failed.push({ Id, Code: 'InvalidMessageContents', SenderFault: true })
      } else if (isRefused(entry)) Failed.push({ Id, Code: 'InternalError', SenderFault: false })
      else {
        const id = randomUUID()
        held.get(queue).push({ id, body, attributes: Object.fromEntries(attributes) })
        Successful.push({ Id, MessageId: id, MD5OfMessageBody: hash('md5', body) })
      }
    }
    return { status: 200, body: JSON.stringify({ Successful, Failed }) }
  }

  async function answer(request) {
    const input = JSON.parse(request.body)
    const call = { ...request, input, queue: input.QueueUrl.replace(/.*\/(shop-)?/, '') }
    queues.calls?.push(call)
    return queues.fault ? queues.fault(call, (isRefused) => accept(call, isRefused)) : accept(call)
  }
  const server = await serveEngine(async () => sqsError('InvalidAction'), { sqs: answer })

  const folder = scratchFolder()
  writeFileSync(join(folder, 'subscribers.json'), JSON.stringify(subscribers))
  const queues = {
    environment: {
      AWS_ENDPOINT_URL_SQS: server.url,
      LAMBDA_TASK_ROOT: folder,
      MIDDY_ASPECTS_QUEUE_URL_PREFIX: 'https://sqs.us-east-1.amazonaws.com/123456789012/shop-',
    },
    /** Set it to undefined to keep no list. */
    calls: [],
    fault: undefined,
    /** Removes messages from a queue and returns them. */
    take: (queue, count = Number.POSITIVE_INFINITY) => held.get(queue).splice(0, count),
    putBack: (queue, messages) => held.get(queue).push(...messages),
    reset() {
      for (const messages of [queues.calls, ...held.values()]) messages.length = 0
      queues.fault = undefined
    },
    close: () => server.close(),
  }
  return queues
}
