// Names and attributes follow OpenTelemetry's semantic conventions for HTTP, messaging and FaaS.
import { type Attributes, SpanKind } from '@opentelemetry/api'
import type { Call } from '../index.ts'

interface Described {
  name: string
  kind: SpanKind
  attributes: Attributes
}

const METHODS = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|CONNECT|TRACE)$/

/** The value of `messaging.system` for each event source. Only the first two are defined by the conventions. */
const SYSTEMS: Record<string, string> = {
  sqs: 'aws_sqs',
  sns: 'aws.sns',
  kinesis: 'aws.kinesis',
  dynamodb: 'aws.dynamodb',
  s3: 'aws.s3',
  eventbridge: 'aws.eventbridge',
}

/**
 * Builds the path from the route and its redacted parameters, because only a parameter's name shows whether it is
 * secret.
 */
function pathOf(call: Call, route: string, parameters: Record<string, string>): string {
  const shown = call.redact(parameters) as Record<string, string>
  return route.replace(/{([^}+]+)}/g, (placeholder, name: string) => shown[name] ?? placeholder)
}

function ofRequest(call: Call, request: NonNullable<Call['request']>): Described {
  const { headers } = request
  const method = METHODS.test(request.method) ? request.method : undefined
  const route = call.handler?.route?.split(' ')[1] ?? request.route?.split(' ')[1]
  return {
    name: [method ?? 'HTTP', route].join(' ').trim(),
    kind: SpanKind.SERVER,
    attributes: {
      'faas.trigger': 'http',
      'http.request.method': method ?? '_OTHER',
      'http.route': route,
      'url.path': route && request.basePath + pathOf(call, route, request.parameters),
      'url.scheme': headers['x-forwarded-proto'] === 'http' ? 'http' : 'https',
      'server.address': call.redact(headers.host?.replace(/:\d+$/, '')) as string | undefined,
      'client.address': request.sourceIp,
      'user_agent.original': call.redact(headers['user-agent']) as string | undefined,
    },
  }
}

function ofRecords(call: Call, { messages, isBatch }: NonNullable<Call['delivery']>): Described {
  const { id, origin } = messages[0] ?? {}
  // An ARN ends in `name`, `stream/name` or `table/name/stream/time`.
  const destination = origin?.split(':')[5]?.replace(/^\w+\/([^/]+).*/, '$1')
  return {
    name: ['process', destination].join(' ').trim(),
    kind: SpanKind.CONSUMER,
    attributes: {
      'faas.trigger': call.source === 's3' || call.source === 'dynamodb' ? 'datasource' : 'pubsub',
      'messaging.system': SYSTEMS[call.source],
      'messaging.operation.name': 'process',
      'messaging.operation.type': 'process',
      'messaging.destination.name': destination,
      'messaging.message.id': isBatch ? undefined : (call.redact(id) as string | undefined),
      'messaging.batch.message_count': isBatch ? messages.length : undefined,
    },
  }
}

/** The name, kind and attributes of the span for a request, a record, a whole batch or any other invocation. */
export function describe(call: Call): Described {
  const { source, request, delivery } = call
  if (source === 'http' && request) return ofRequest(call, request)
  if (SYSTEMS[source] && delivery) return ofRecords(call, delivery)
  return { name: call.operation, kind: SpanKind.SERVER, attributes: { 'faas.trigger': 'other' } }
}

/** The attributes that describe the Lambda function and its invocation. */
export function invocationAttributes({ context, coldStart }: Call): Attributes {
  return {
    'faas.name': context.functionName,
    'faas.invocation_id': context.awsRequestId,
    'faas.coldstart': coldStart,
    'aws.lambda.invoked_arn': context.invokedFunctionArn,
  }
}
