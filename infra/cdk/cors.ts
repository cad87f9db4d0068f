import { Duration, Token } from 'aws-cdk-lib'
import { CorsHttpMethod, type CorsPreflightOptions } from 'aws-cdk-lib/aws-apigatewayv2'
import type { EndpointDescription } from '../../middleware/core/description.ts'
import { declaredHeaders } from './operation.ts'

const REQUEST_HEADERS = ['authorization', 'content-type', 'cache-control', 'if-match', 'if-none-match', 'x-request-id']
const RESPONSE_HEADERS = ['allow', 'link', 'location', 'retry-after', 'www-authenticate']

function checkOrigin(origin: string): void {
  if (/^(https?:\/\/)?\*$/.test(origin)) return
  if (origin.includes('*')) {
    throw new Error(
      `corsOrigins has "${origin}", but an HTTP API takes no wildcard other than *, https://* and http://*. List each origin.`,
    )
  }
  if (!Token.isUnresolved(origin) && !/^(null|[a-z][a-z\d+.-]*:\/\/[^\s/?#,]+)$/i.test(origin)) {
    throw new Error(`corsOrigins has "${origin}", which no browser sends. Write https://app.example.com, with no path.`)
  }
}

/**
 * The API's CORS settings. The gateway then ignores the functions' own CORS headers, so the settings must list every
 * header that an endpoint uses.
 * @param validated the names in the endpoints' header schemas
 */
export function corsFor(
  origins: readonly string[],
  endpoints: readonly EndpointDescription[],
  validated: readonly string[],
): CorsPreflightOptions {
  origins.forEach(checkOrigin)
  const declared = (kind: 'requestHeaders' | 'responseHeaders'): string[] =>
    endpoints.flatMap((endpoint) => Object.keys(declaredHeaders(endpoint, kind)))
  const distinct = (names: string[]): string[] => [...new Set(names.map((name) => name.toLowerCase()))]
  return {
    allowOrigins: [...origins],
    allowMethods: [CorsHttpMethod.ANY],
    allowHeaders: distinct([...REQUEST_HEADERS, ...declared('requestHeaders'), ...validated]),
    exposeHeaders: distinct([...RESPONSE_HEADERS, ...declared('responseHeaders')]),
    maxAge: Duration.hours(1),
  }
}
