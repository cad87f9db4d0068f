import { functionNameOf, ofType, type Resource } from './resources.ts'

export interface QueueSpec {
  /** The last segment of its URL and of its ARN. */
  name: string
  /** Its construct's path, or its name if the app only imports it. */
  label: string
  fifo: boolean
  contentBasedDeduplication: boolean
  /** Whether deduplication ids need only be unique within a message group. */
  deduplicatesByGroup: boolean
  visibilitySeconds: number
  delaySeconds: number
  retentionSeconds: number
  maxMessageBytes: number
  deadLetter?: { queue: string; maxReceiveCount: number }
}

/** An event source mapping from a queue to a function. */
export interface MappingSpec {
  queue: string
  functionName: string
  batchSize: number
  maxConcurrency: number | undefined
  /** Whether Lambda reads `batchItemFailures` in the function's result. */
  reportsFailures: boolean
  hasFilter: boolean
}

interface QueueProperties {
  FifoQueue?: boolean
  ContentBasedDeduplication?: boolean
  DeduplicationScope?: string
  VisibilityTimeout?: number
  DelaySeconds?: number
  MessageRetentionPeriod?: number
  MaximumMessageSize?: number
  RedrivePolicy?: { deadLetterTargetArn: string; maxReceiveCount: number }
}

interface MappingProperties {
  EventSourceArn?: string
  FunctionName: string
  Enabled?: boolean
  BatchSize?: number
  ScalingConfig?: { MaximumConcurrency?: number }
  FunctionResponseTypes?: string[]
  FilterCriteria?: object
}

/** SQS's limit on one message, and on the messages of one batch together. */
export const MAX_MESSAGE_BYTES: number = 1024 * 1024

/** The start of a queue URL in any region. The server replaces it with a loopback address in each function's environment. */
export const SQS_ORIGIN = /https:\/\/sqs\.[\w-]+\.amazonaws\.com(?:\.cn)?/g

/** The queue that a URL or an ARN names. */
export const queueNameOf = (urlOrArn: string): string => urlOrArn.split(/[:/]/).at(-1) ?? ''

export const isQueueArn = (arn: unknown): arn is string => /^arn:[^:]*:sqs:/.test(String(arn))

/** A queue with SQS's defaults for whatever `properties` leaves out. */
export function queueSpec(name: string, label: string = name, properties: QueueProperties = {}): QueueSpec {
  const { RedrivePolicy } = properties
  return {
    name,
    label,
    fifo: name.endsWith('.fifo'),
    contentBasedDeduplication: properties.ContentBasedDeduplication ?? false,
    deduplicatesByGroup: properties.DeduplicationScope === 'messageGroup',
    visibilitySeconds: Number(properties.VisibilityTimeout ?? 30),
    delaySeconds: Number(properties.DelaySeconds ?? 0),
    retentionSeconds: Number(properties.MessageRetentionPeriod ?? 4 * 86_400),
    maxMessageBytes: Number(properties.MaximumMessageSize ?? MAX_MESSAGE_BYTES),
    deadLetter: RedrivePolicy && {
      queue: queueNameOf(RedrivePolicy.deadLetterTargetArn),
      maxReceiveCount: Number(RedrivePolicy.maxReceiveCount),
    },
  }
}

/** The queues that the app defines. */
export function queuesOf(resources: readonly Resource[]): QueueSpec[] {
  return ofType<QueueProperties>(resources, 'SQS::Queue').map(({ name, path, properties }) =>
    queueSpec(name, path.replace(/^\/|\/Resource$/g, ''), properties),
  )
}

/** The enabled event source mappings that read a queue. */
export function mappingsOf(resources: readonly Resource[]): MappingSpec[] {
  return ofType<MappingProperties>(resources, 'Lambda::EventSourceMapping').flatMap(({ properties }) => {
    const { EventSourceArn, FunctionName, Enabled = true, BatchSize = 10, FunctionResponseTypes = [] } = properties
    if (!Enabled || !isQueueArn(EventSourceArn)) return []
    return {
      queue: queueNameOf(EventSourceArn),
      functionName: functionNameOf(resources, FunctionName),
      batchSize: Number(BatchSize),
      maxConcurrency: properties.ScalingConfig?.MaximumConcurrency,
      reportsFailures: FunctionResponseTypes.includes('ReportBatchItemFailures'),
      hasFilter: properties.FilterCriteria !== undefined,
    }
  })
}
