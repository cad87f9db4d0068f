import type { EventSource } from '../source.ts'
import type { HttpEvent } from './event.ts'

/** HTTP API, REST API, Function URL and load balancer. */
export const http: EventSource = {
  name: 'http',
  // `httpMethod` alone does not prove an HTTP event: a Bedrock agent's event has that field, and any payload may.
  matches: ({ httpMethod, path, resource, requestContext }: HttpEvent) =>
    typeof requestContext?.http?.method === 'string' ||
    (typeof httpMethod === 'string' && (path ?? resource ?? requestContext) !== undefined),
  isRequest: true,
  answer: 'response',
}
