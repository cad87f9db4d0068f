import { named, ofType, type Resource } from './resources.ts'

export interface CorsSpec {
  AllowOrigins?: string[]
  AllowMethods?: string[]
  AllowHeaders?: string[]
  ExposeHeaders?: string[]
  AllowCredentials?: boolean
  MaxAge?: number
}

export interface RouteSpec {
  /** `GET /orders/{id}` or `$default`. */
  key: string
  functionName: string
  /**
   * Set if the route needs a token, which must have one of `scopes` if any are listed. Locally, a token from the server
   * replaces every kind of authorizer.
   */
  jwt?: { issuer: string; audience: string[]; scopes: string[]; standsIn: boolean }
  cors?: CorsSpec
}

interface RouteProperties {
  ApiId: string
  RouteKey: string
  Target?: string
  AuthorizerId?: string
  AuthorizationType?: string
  AuthorizationScopes?: string[]
}

export function routesOf(resources: readonly Resource[]): RouteSpec[] {
  const propertiesOf = <T>(reference: unknown): Partial<T> => named<T>(resources, reference)?.properties ?? {}
  return ofType<RouteProperties>(resources, 'ApiGatewayV2::Route').map(({ properties }) => {
    const { ApiId, RouteKey, Target, AuthorizerId, AuthorizationType = 'NONE', AuthorizationScopes = [] } = properties
    const { IntegrationUri } = propertiesOf<{ IntegrationUri: string }>(Target?.replace('integrations/', ''))
    const { Issuer = 'local', Audience = ['local'] } =
      propertiesOf<{ JwtConfiguration: { Issuer: string; Audience: string[] } }>(AuthorizerId).JwtConfiguration ?? {}
    const jwt = {
      issuer: Issuer,
      audience: Audience,
      scopes: AuthorizationScopes,
      standsIn: AuthorizationType !== 'JWT',
    }
    return {
      key: RouteKey,
      functionName: named(resources, IntegrationUri)?.name ?? '',
      jwt: AuthorizationType === 'NONE' ? undefined : jwt,
      cors: propertiesOf<{ CorsConfiguration: CorsSpec }>(ApiId).CorsConfiguration,
    }
  })
}
