import { traceFieldsIn } from './message-headers.ts'
import type { EventSource } from './source.ts'

/** Fields that identify an event from an AWS service for which the library has no `EventSource`. */
const SERVICE_FIELDS = [
  'Records',
  'eventSource',
  'requestContext',
  // Cognito, CloudWatch Logs and alarms, Firehose, CloudFormation, CodePipeline, Secrets Manager, Config.
  'triggerSource',
  'awslogs',
  'alarmArn',
  'deliveryStreamArn',
  'ResponseURL',
  'CodePipeline.job',
  'ClientRequestToken',
  'invokingEvent',
  // AppSync, Bedrock agents, Lex, VPC Lattice, S3 Batch and Object Lambda, and IoT.
  'stash',
  'actionGroup',
  'inputTranscript',
  'raw_path',
  'invocationSchemaVersion',
  'getObjectContext',
  'protocolData',
]

/** A direct invocation, whose whole event was written by the sender: an SDK call, a schedule or a state machine. */
export const direct: EventSource = {
  name: 'direct',
  matches(event) {
    // EventBridge Pipes and AppSync send their batches as arrays.
    const first = Array.isArray(event) ? Object(event[0]) : event
    return !SERVICE_FIELDS.some((name) => name in first)
  },
  answer: 'result',
  read: (record) => ({ record, identity: Object(record).idempotencyKey, payload: record, ...traceFieldsIn(record) }),
}
