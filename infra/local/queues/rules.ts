import type { QueueSpec } from '../cloud/queues.ts'
import type { Message } from './message-store.ts'

/** An error that SQS would answer with status 400. */
export class SqsError extends Error {
  readonly code: string

  constructor(code: string, message: string) {
    super(message)
    this.code = code
  }
}

export interface NewMessage extends Pick<Message, 'body' | 'groupId' | 'deduplicationId' | 'traceHeader'> {
  attributes?: Message['attributes']
  delaySeconds?: number
}

/** SQS allows only the characters that XML does. */
const FORBIDDEN_CHARACTER = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u
const ATTRIBUTE_NAME = /^(?!aws\.|amazon\.|\.)(?!.*\.(\.|$))[\w.-]{1,256}$/i
const FIFO_ID = /^[!-~]{1,128}$/

/** The size that counts against SQS's limit: the body, and each attribute's name, type and value. */
export function sizeOf({ body, attributes = {} }: NewMessage): number {
  return Object.entries(attributes).reduce(
    (size, [name, { DataType, StringValue = '', BinaryValue = '' }]) =>
      size + Buffer.byteLength(name + DataType + StringValue) + Buffer.byteLength(BinaryValue, 'base64'),
    Buffer.byteLength(body),
  )
}

/** Throws if SQS would refuse the message, so that the mistake shows before a deployment. */
export function checkMessage(queue: QueueSpec, message: NewMessage): void {
  const { body, attributes = {}, groupId, deduplicationId, delaySeconds } = message
  const invalid = (text: string): SqsError => new SqsError('InvalidParameterValue', text)
  if (body === '') throw new SqsError('MissingParameter', 'The message body must not be empty.')
  if (sizeOf(message) > queue.maxMessageBytes)
    throw invalid(`A message may have ${queue.maxMessageBytes} bytes at most.`)
  if (FORBIDDEN_CHARACTER.test(body))
    throw new SqsError('InvalidMessageContents', 'The message body has a character that SQS does not allow.')

  if (Object.keys(attributes).length > 10) throw invalid('A message may have 10 attributes at most.')
  for (const [name, { DataType, StringValue, BinaryValue }] of Object.entries(attributes)) {
    if (!ATTRIBUTE_NAME.test(name)) throw invalid(`${JSON.stringify(name)} is not a valid attribute name.`)
    if (!/^(String|Number|Binary)(\.|$)/.test(DataType))
      throw invalid(`The type of the attribute ${name} must be String, Number or Binary.`)
    if (!(DataType.startsWith('Binary') ? BinaryValue : StringValue) || FORBIDDEN_CHARACTER.test(StringValue ?? ''))
      throw invalid(`The attribute ${name} needs a valid value that is not empty.`)
  }

  if ([groupId, deduplicationId].some((id) => id !== undefined && !FIFO_ID.test(id)))
    throw invalid('MessageGroupId and MessageDeduplicationId take 1 to 128 printable ASCII characters.')
  if (!queue.fifo) {
    if (deduplicationId !== undefined) throw invalid('Only a FIFO queue takes a MessageDeduplicationId.')
    return
  }
  if (groupId === undefined) throw new SqsError('MissingParameter', 'A FIFO queue needs a MessageGroupId.')
  if (deduplicationId === undefined && !queue.contentBasedDeduplication)
    throw invalid('A FIFO queue needs a MessageDeduplicationId, or content-based deduplication.')
  if (delaySeconds) throw invalid('A FIFO queue does not take a DelaySeconds for each message.')
}
