// The floor for our warm call: Powertools writing the same two lines and metric record as we do, with the same
// validation and nothing else. It has no middy, redaction, deadline or error handling.
import { randomUUID } from 'node:crypto'
import { person } from './schema.ts'
import { logger, metrics } from './work.ts'

export async function handler(event, context) {
  const startedAt = performance.now()
  const { method, path, sourceIp } = event.requestContext.http
  const keys = {
    correlationId: randomUUID(),
    loggedApiName: 'createContact',
    cold_start: false,
    function_name: context.functionName,
    function_request_id: context.awsRequestId,
  }
  const body = JSON.parse(event.body)
  logger.refreshSampleRateCalculation()
  logger.info('request', keys, { executionPoint: 'request', method, path, sourceIp, body })
  const response = { statusCode: 200, body: JSON.stringify(person.parse(body)) }
  const duration = Math.round((performance.now() - startedAt) * 100) / 100
  metrics.addDimensions({ operation: 'createContact' })
  metrics.addDimensions({})
  metrics.addMetadata('correlationId', keys.correlationId).addMetadata('status', '200')
  metrics.addMetric('Count', 'Count', 1).addMetric('Latency', 'Milliseconds', duration).publishStoredMetrics()
  logger.info('response', keys, { executionPoint: 'response', method, path, sourceIp, status: 200, duration })
  return response
}
