import { randomUUID } from 'node:crypto'
import {
  dynamoStreamEvent,
  eventBridgeEvent,
  kinesisEvent,
  s3Event,
  snsEvent,
  sqsEvent,
  sqsFifoEvent,
} from '../../../middleware/testing/record-events.ts'
import type { Deployment } from '../gateway/deployment.ts'
import { type Answer, json } from '../gateway/payload.ts'

export const CONSUMERS_PATH = '/_local/consumers'

/** For each source, a function that builds the event in which that source would deliver a message. */
const SOURCES: Record<string, (text: string, id: string, query: URLSearchParams) => unknown> = {
  sqs: (text, id) => sqsEvent([text], [id]),
  'sqs-fifo': (text, id) => sqsFifoEvent([text], [id]),
  sns: (text, id) => snsEvent([text], [id]),
  kinesis: (text, id) => kinesisEvent([text], [id]),
  dynamodb: (text, id) => dynamoStreamEvent([JSON.parse(text)], [id]),
  s3: (key, id) => s3Event([key], [id]),
  eventbridge: (text, id, query) => eventBridgeEvent(query.get('type') ?? 'Local', JSON.parse(text), id),
  raw: (text) => JSON.parse(text),
}

/**
 * Delivers one message to a consumer, without retries, and responds with whether the source would count it as
 * processed.
 */
export async function deliver(
  name: string,
  text: string,
  query: URLSearchParams,
  { pools }: Deployment,
): Promise<Answer> {
  const consumers = [...pools.values()].filter(({ spec }) => spec.metadata.kind === 'consumer')
  const pool = consumers.find(({ spec }) => spec.metadata.name === name)
  if (!pool) {
    const names = consumers.map(({ spec }) => spec.metadata.name).join(', ')
    return json(404, { message: `There is no such consumer. The app has ${names || 'none'}.` })
  }
  const source = query.get('source') ?? pool.spec.source ?? 'sqs'
  const make = Object.hasOwn(SOURCES, source) ? SOURCES[source] : undefined
  if (!make) return json(400, { message: `source must be one of ${Object.keys(SOURCES).join(', ')}.` })
  const id = query.get('id') || randomUUID()
  let event: string
  try {
    event = JSON.stringify(make(text, id, query))
  } catch (error) {
    return json(400, { message: `The body is no message for ${source}: ${(error as Error).message}` })
  }
  try {
    const result = JSON.parse(await pool.invoke(event))
    const done = !(result?.batchItemFailures?.length > 0)
    return json(done ? 200 : 500, { done, id, source, result })
  } catch (error) {
    return json(500, { done: false, id, source, error: (error as Error).message.split('\n')[0] })
  }
}
