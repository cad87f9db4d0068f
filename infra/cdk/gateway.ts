import { Stack, Token } from 'aws-cdk-lib'
import {
  CfnRoute,
  CfnStage,
  type CorsPreflightOptions,
  HttpApi,
  type HttpMethod,
  HttpNoneAuthorizer,
  HttpRoute,
  HttpRouteKey,
  HttpStage,
  type IHttpApi,
  type IHttpStage,
} from 'aws-cdk-lib/aws-apigatewayv2'
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations'
import { LogGroup, type LogGroupProps } from 'aws-cdk-lib/aws-logs'
import { Construct } from 'constructs'
import type { EndpointDescription } from '../../middleware/core/description.ts'
import { warn } from './checks/report.ts'
import type { HandlerFunction } from './handler-function.ts'
import { routeIdOf, splitRoute } from './names.ts'
import type { EndpointApiProps } from './props.ts'

const ACCESS_LOG = {
  requestId: '$context.requestId',
  time: '$context.requestTime',
  sourceIp: '$context.identity.sourceIp',
  // Log the route rather than the path, because the gateway does not escape client input in its access log.
  route: '$context.routeKey',
  status: '$context.status',
  latency: '$context.responseLatency',
  bytes: '$context.responseLength',
  functionRequestId: '$context.integration.requestId',
  authorizerError: '$context.authorizer.error',
  integrationError: '$context.integrationErrorMessage',
}

type Props = EndpointApiProps<IHttpApi>
type Throttle = NonNullable<Props['throttle']>

function checked(throttle: Throttle, owner: string): Throttle {
  const { rateLimit, burstLimit } = throttle
  const fits = (limit: number, test: (value: number) => boolean): boolean =>
    Token.isUnresolved(limit) || (test(limit) && limit >= 0)
  if (fits(rateLimit, Number.isFinite) && fits(burstLimit, Number.isInteger)) return throttle
  throw new Error(`The throttle of ${owner} needs a rateLimit and a whole burstLimit, neither below 0.`)
}

/** The HTTP API, new or given, with its stage and routes. */
export class Gateway {
  readonly api: IHttpApi
  readonly stage: IHttpStage | undefined
  readonly #props: Props
  readonly #scope: Construct

  constructor(
    scope: Construct,
    props: Props,
    made: { name: string; cors?: CorsPreflightOptions; logs: LogGroupProps },
  ) {
    this.#props = props
    this.#scope = scope
    if (props.api) {
      const clash = props.corsOrigins?.length
        ? 'corsOrigins'
        : (['throttle', 'domain'] as const).find((name) => props[name])
      if (clash) throw new Error(`${clash} is a setting of the whole API. With an api of your own, set it there.`)
      this.api = props.api
      this.stage = props.api.defaultStage
      return
    }
    this.api = new HttpApi(scope, 'Http', { apiName: made.name, createDefaultStage: false, corsPreflight: made.cors })
    this.stage = new HttpStage(scope, 'Stage', {
      httpApi: this.api,
      autoDeploy: true,
      throttle: checked(props.throttle ?? { rateLimit: 200, burstLimit: 400 }, 'the API'),
      domainMapping: props.domain,
    })
    // Set this on the CloudFormation resource, because older CDK versions have no such prop.
    ;(this.stage.node.defaultChild as CfnStage).accessLogSettings = {
      destinationArn: new LogGroup(scope, 'AccessLogs', made.logs).logGroupArn,
      format: JSON.stringify(ACCESS_LOG),
    }
  }

  get url(): string {
    const { domain } = this.#props
    if (!domain) return this.api.apiEndpoint
    return `https://${domain.domainName.name}${domain.mappingKey ? `/${domain.mappingKey}` : ''}`
  }

  /** @param head a HEAD route to serve as the endpoint's own */
  addRoutes(
    handler: HandlerFunction,
    { route, open, throttle, middlewares }: EndpointDescription,
    head?: string,
  ): void {
    const authorizer = open ? new HttpNoneAuthorizer() : (this.#props.authorizer ?? this.api.defaultAuthorizer)
    if (!authorizer && !middlewares.some(({ verifiesTokens, conditional }) => verifiesTokens && !conditional)) {
      throw new Error(`${route} would be open to everyone. Pass an authorizer, or give the endpoint { open: true }.`)
    }
    const { method, path } = splitRoute(route)
    const main = new HttpRoute(handler, 'Route', {
      httpApi: this.api,
      routeKey: path ? HttpRouteKey.with(path, method as HttpMethod) : HttpRouteKey.DEFAULT,
      integration: new HttpLambdaIntegration('Integration', handler.function),
      authorizer,
      authorizationScopes: open ? [] : this.api.defaultAuthorizationScopes,
    }).node.defaultChild as CfnRoute
    const routes = [main]
    if (head) {
      // A copy of the resource shares the integration and its permission, which covers every method of the path.
      const { apiId, target, authorizationType, authorizerId, authorizationScopes } = main
      const shared = { apiId, target, authorizationType, authorizerId, authorizationScopes }
      routes.push(new CfnRoute(...this.#placeOfHead(handler, head), { ...shared, routeKey: head }))
    }
    if (throttle) this.#throttle(handler, routes, checked(throttle, route))
  }

  /** By route, an added HEAD route has the id that a HEAD handler's own would have, so that one can replace the other. */
  #placeOfHead(handler: HandlerFunction, head: string): [scope: Construct, id: string] {
    if (this.#props.logicalIds !== 'byRoute') return [handler, 'HeadRoute']
    return [new Construct(new Construct(this.#scope, `${routeIdOf(head)}Endpoint`), 'Route'), 'Resource']
  }

  #throttle(handler: HandlerFunction, routes: CfnRoute[], { rateLimit, burstLimit }: Throttle): void {
    const stage = this.stage?.node.defaultChild
    // A stage must be deployed after the routes that its throttle settings name. That is impossible if the stage is in
    // the API's own stack, which is deployed first.
    if (!(stage instanceof CfnStage) || Stack.of(stage) !== Stack.of(handler)) {
      const keys = routes.map(({ routeKey }) => routeKey).join(' and ')
      warn(
        handler,
        'throttle',
        `The throttle of ${keys} is not applied, as this stack has no default stage of the API. Set it in your stage's RouteSettings.`,
      )
      return
    }
    for (const route of routes) {
      const settings = { ThrottlingRateLimit: rateLimit, ThrottlingBurstLimit: burstLimit }
      stage.routeSettings = { ...stage.routeSettings, [route.routeKey]: settings }
      stage.node.addDependency(route)
    }
  }
}
