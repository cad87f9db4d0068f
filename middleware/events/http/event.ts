export type Values = Record<string, string | undefined>
export type MultiValues = Record<string, string[] | undefined>

/** An HTTP event in any supported format. Read it through `event.input` (from `validate`) or `requestOf(event)`. */
export interface HttpEvent {
  version?: string
  headers?: Values | null
  body?: unknown
  isBase64Encoded?: boolean
  pathParameters?: Values | null
  queryStringParameters?: Values | null
  /** Payload 2.0. */
  routeKey?: string
  rawPath?: string
  rawQueryString?: string
  cookies?: string[]
  /** Payload 1.0 and ALB. */
  httpMethod?: string
  path?: string
  resource?: string
  multiValueHeaders?: MultiValues | null
  multiValueQueryStringParameters?: MultiValues | null
  requestContext?: {
    stage?: string
    domainName?: string
    path?: string
    elb?: unknown
    authorizer?: unknown
    http?: { method: string; path?: string; sourceIp?: string }
    identity?: { sourceIp?: string; userArn?: string | null }
  }
}
