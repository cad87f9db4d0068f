import { authorizer } from './authorizer.ts'
import { direct } from './direct.ts'
import { dynamoDbStream } from './dynamodb-stream.ts'
import { eventBridge } from './eventbridge.ts'
import { http } from './http/source.ts'
import { kinesis } from './kinesis.ts'
import { s3 } from './s3.ts'
import { sns } from './sns.ts'
import type { EventSource } from './source.ts'
import { sqs } from './sqs.ts'

/** In order of precedence: the first source that matches an event is used. */
const SOURCES: EventSource[] = [authorizer, http, sqs, sns, kinesis, dynamoDbStream, s3, eventBridge, direct]

const OTHER: EventSource = { name: 'other', matches: () => true, answer: 'result' }

export function sourceOf(event: unknown): EventSource {
  const fields = Object(event)
  return SOURCES.find((source) => source.matches(fields)) ?? OTHER
}
