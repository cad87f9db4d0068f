import type { EventSource } from './source.ts'

interface AuthorizerResult {
  isAuthorized?: unknown
  policyDocument?: { Statement?: { Effect?: string }[] }
}

/**
 * A Lambda authorizer of API Gateway or AppSync. Its event may look like an HTTP request, but its result is an allow or
 * deny decision and must not be converted to an HTTP response.
 */
export const authorizer: EventSource = {
  name: 'authorizer',
  matches: ({ type, methodArn, routeArn, authorizationToken, requestContext }) =>
    ((type === 'REQUEST' || type === 'TOKEN') && typeof (methodArn ?? routeArn) === 'string') ||
    (authorizationToken !== undefined && requestContext !== undefined),
  isRequest: true,
  answer: 'result',
  statusOf(result, error) {
    // API Gateway answers 401 when an authorizer throws exactly this message.
    if (error === 'Unauthorized' || Object(error).message === 'Unauthorized') return 401
    const { isAuthorized, policyDocument } = Object(result) as AuthorizerResult
    const statements = [policyDocument?.Statement ?? []].flat()
    const denied = policyDocument && !statements.some((statement) => statement?.Effect === 'Allow')
    return isAuthorized === false || denied ? 403 : undefined
  },
}
