import { setTimeout as sleep } from 'node:timers/promises'
import * as z from 'zod/v4'
import type { Call, EngineReply } from '../../../middleware/testing/database/engine.ts'
import { isAllowed, type Principal } from '../../../middleware/testing/database/iam.ts'
import { MAX_MESSAGE_BYTES, queueNameOf } from '../cloud/queues.ts'
import { queueArn, queueUrl } from '../cloud/resources.ts'
import type { Broker } from './broker.ts'
import { md5, receiptHandleOf, sequenceNumberOf, systemAttributesOf } from './formats.ts'
import type { Message } from './message-store.ts'
import { type NewMessage, SqsError, sizeOf } from './rules.ts'

const seconds = (max: number): z.ZodInt => z.int().min(0).max(max)
const names = z.array(z.string()).default([])
const attribute = z.object({
  DataType: z.string(),
  StringValue: z.string().optional(),
  BinaryValue: z.string().optional(),
})

const newMessage = z
  .object({
    MessageBody: z.string(),
    DelaySeconds: seconds(900).optional(),
    MessageAttributes: z.record(z.string(), attribute).optional(),
    MessageSystemAttributes: z.object({ AWSTraceHeader: attribute.optional() }).optional(),
    MessageGroupId: z.string().optional(),
    MessageDeduplicationId: z.string().optional(),
  })
  .transform(
    (input): NewMessage => ({
      body: input.MessageBody,
      delaySeconds: input.DelaySeconds,
      attributes: input.MessageAttributes,
      traceHeader: input.MessageSystemAttributes?.AWSTraceHeader?.StringValue,
      groupId: input.MessageGroupId,
      deduplicationId: input.MessageDeduplicationId,
    }),
  )

const receiveRequest = z.object({
  MaxNumberOfMessages: z.int().min(1).max(10).default(1),
  VisibilityTimeout: seconds(43_200).optional(),
  WaitTimeSeconds: seconds(20).default(0),
  AttributeNames: names,
  MessageSystemAttributeNames: names,
  MessageAttributeNames: names,
})

/** The function that makes a call. */
export interface Caller extends Principal {
  functionName: string
  /** The address at which it reaches this service. */
  origin: string
}

interface Request {
  broker: Broker
  queue: string
  input: unknown
  signal: AbortSignal
  caller: Caller
}

/** The entries that are asked for by name, by `All`, or by a prefix such as `order.*`. */
function pick<T>(values: Record<string, T>, wanted: string[]): Record<string, T> {
  const isWanted = (name: string, pattern: string): boolean =>
    [name, 'All', '.*'].includes(pattern) || (pattern.endsWith('.*') && name.startsWith(pattern.slice(0, -1)))
  return Object.fromEntries(Object.entries(values).filter(([name]) => wanted.some((one) => isWanted(name, one))))
}

/** Undefined if the message is gone, or has been received again since. */
function receivedMessage({ broker, queue, input }: Request): Message | undefined {
  const { ReceiptHandle } = z.object({ ReceiptHandle: z.string() }).parse(input)
  const [, id] = /^([\w-]{36})\.\d+$/.exec(ReceiptHandle) ?? []
  if (!id) throw new SqsError('ReceiptHandleIsInvalid', 'That is not a receipt handle.')
  const message = broker.find(queue, id)
  return message && receiptHandleOf(message) === ReceiptHandle ? message : undefined
}

const ACTIONS: Record<string, (request: Request) => object | Promise<object>> = {
  SendMessage({ broker, queue, input, caller }) {
    const message = newMessage.parse(input)
    const sent = broker.send(queue, message, caller.functionName)
    const SequenceNumber = broker.spec(queue).fifo ? sequenceNumberOf(sent) : undefined
    return { MessageId: sent.id, MD5OfMessageBody: md5(message.body), SequenceNumber }
  },

  async ReceiveMessage({ broker, queue, input, signal }) {
    const wanted = receiveRequest.parse(input)
    const visibilityMs = (wanted.VisibilityTimeout ?? broker.spec(queue).visibilitySeconds) * 1000
    for (const end = Date.now() + wanted.WaitTimeSeconds * 1000; ; await sleep(50, undefined, { signal })) {
      let room = wanted.MaxNumberOfMessages
      const Messages = broker
        .receive(queue, () => room-- > 0, { visibleAt: Date.now() + visibilityMs })
        .map((message) => ({
          MessageId: message.id,
          ReceiptHandle: receiptHandleOf(message),
          Body: message.body,
          MD5OfBody: md5(message.body),
          Attributes: pick(systemAttributesOf(message), [
            ...wanted.AttributeNames,
            ...wanted.MessageSystemAttributeNames,
          ]),
          MessageAttributes: pick(message.attributes, wanted.MessageAttributeNames),
        }))
      if (Messages.length > 0) return { Messages }
      if (Date.now() >= end) return {}
    }
  },

  DeleteMessage(request) {
    const message = receivedMessage(request)
    if (message) request.broker.delete(message)
    return {}
  },

  ChangeMessageVisibility(request) {
    const { VisibilityTimeout } = z.object({ VisibilityTimeout: seconds(43_200) }).parse(request.input)
    const message = receivedMessage(request)
    if (!message) throw new SqsError('MessageNotInflight', 'The message is gone, or has been received again.')
    request.broker.update(message, { visibleAt: Date.now() + VisibilityTimeout * 1000 })
    return {}
  },

  PurgeQueue({ broker, queue }) {
    for (const message of broker.messages(queue)) broker.delete(message)
    return {}
  },

  GetQueueUrl: ({ queue, caller }) => ({ QueueUrl: queueUrl(queue, caller.origin) }),

  GetQueueAttributes({ broker, queue, input }) {
    const { waiting, running, retrying, delayed } = broker.counts(queue)
    const attributes = {
      QueueArn: queueArn(queue),
      VisibilityTimeout: String(broker.spec(queue).visibilitySeconds),
      ApproximateNumberOfMessages: String(waiting),
      ApproximateNumberOfMessagesNotVisible: String(running + retrying),
      ApproximateNumberOfMessagesDelayed: String(delayed),
    }
    return { Attributes: pick(attributes, z.object({ AttributeNames: names }).parse(input).AttributeNames) }
  },
}

const BATCH_ACTION = /^(SendMessage|DeleteMessage|ChangeMessageVisibility)Batch$/

function asSqsError(error: unknown): SqsError {
  if (error instanceof z.ZodError) return new SqsError('InvalidParameterValue', z.prettifyError(error))
  if (error instanceof SqsError) return error
  throw error
}

/** As in SQS, an invalid entry fails alone, and the response still has status 200. */
async function runBatch(action: (typeof ACTIONS)[string], request: Request): Promise<object> {
  const { Entries } = z.object({ Entries: z.array(z.looseObject({ Id: z.string() })).default([]) }).parse(request.input)
  const ids = Entries.map(({ Id }) => Id)
  if (ids.length === 0) throw new SqsError('EmptyBatchRequest', 'A batch needs at least one entry.')
  if (ids.length > 10) throw new SqsError('TooManyEntriesInBatchRequest', 'A batch may have 10 entries at most.')
  if (new Set(ids).size < ids.length) throw new SqsError('BatchEntryIdsNotDistinct', 'Two entries have the same Id.')
  if (!ids.every((id) => /^[\w-]{1,80}$/.test(id)))
    throw new SqsError('InvalidBatchEntryId', 'An Id takes 1 to 80 letters, digits, hyphens and underscores.')
  const messages = Entries.flatMap((entry) => newMessage.safeParse(entry).data ?? [])
  if (messages.reduce((size, message) => size + sizeOf(message), 0) > MAX_MESSAGE_BYTES)
    throw new SqsError('BatchRequestTooLong', `A batch may have ${MAX_MESSAGE_BYTES} bytes at most.`)

  const result = { Successful: [] as object[], Failed: [] as object[] }
  for (const input of Entries) {
    try {
      result.Successful.push({ Id: input.Id, ...(await action({ ...request, input })) })
    } catch (error) {
      const { code, message } = asSqsError(error)
      result.Failed.push({ Id: input.Id, SenderFault: true, Code: code, Message: message })
    }
  }
  return result
}

/** Answers one call in SQS's JSON protocol, if the caller's IAM policy allows it. */
export async function answerSqs(broker: Broker, caller: Caller, call: Call): Promise<EngineReply> {
  try {
    const [, batchOf] = BATCH_ACTION.exec(call.operation) ?? []
    const name = batchOf ?? call.operation
    const action = Object.hasOwn(ACTIONS, name) ? ACTIONS[name] : undefined
    if (!action) throw new SqsError('UnsupportedOperation', `The local SQS has no ${call.operation}.`)
    const input = JSON.parse(call.body)
    const { name: queue, label } = broker.spec(queueNameOf(String(input.QueueUrl ?? input.QueueName)))
    if (!isAllowed(caller.policy, { service: 'sqs', action: name, resource: queue })) {
      const grant = { SendMessage: 'grantSendMessages', PurgeQueue: 'grantPurge' }[name] ?? 'grantConsumeMessages'
      const advice = `In the stack, add queue.${grant}(api.functions.${caller.name}).`
      throw new SqsError('AccessDeniedException', `${caller.name} is not allowed sqs:${name} on ${label}. ${advice}`)
    }
    const request = { broker, queue, input, caller, signal: call.signal }
    return { status: 200, body: JSON.stringify(await (batchOf ? runBatch(action, request) : action(request))) }
  } catch (error) {
    const { code, message } = asSqsError(error)
    return { status: 400, body: JSON.stringify({ __type: `com.amazonaws.sqs#${code}`, message }) }
  }
}
