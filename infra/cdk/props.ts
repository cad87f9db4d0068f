import type { HttpApi, IDomainName, IHttpApi, IHttpRouteAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2'
import type { IKey } from 'aws-cdk-lib/aws-kms'
import type { FunctionProps } from 'aws-cdk-lib/aws-lambda'
import type { RetentionDays } from 'aws-cdk-lib/aws-logs'
import type { Graph } from '../../middleware/core/description.ts'
import type { Bundling } from './handlers.ts'
import type { ApiInfo } from './openapi.ts'
import type { SecretSource } from './secrets.ts'

/** CDK's props for a function, except those that the construct decides. */
export type LambdaOptions = Partial<Omit<FunctionProps, 'code' | 'handler' | `logRetention${string}`>>

/** Options that can be set for all functions, and for a single function in `overrides`. */
export interface FunctionOptions {
  /** Props of the Lambda function, such as `vpc`, `layers`, `tracing` and `reservedConcurrentExecutions`. */
  lambda?: LambdaOptions
  /** Options for esbuild, such as `external` and `loader`, and `nodeModules` for packages to ship unbundled. */
  bundling?: Bundling
}

export interface EndpointApiProps<TApi extends IHttpApi = HttpApi> extends FunctionOptions {
  /** A folder in which each file exports a `handler` made with `endpoint()` or `consumer()`. Subfolders are for shared code. */
  functions: string
  /** Options for single functions, each under its file's name: `{ 'get-order': { lambda: { vpc } } }`. */
  overrides?: Record<string, FunctionOptions>
  /** The authorizer of every route that is not `open`. Default: the default authorizer of `api`. */
  authorizer?: IHttpRouteAuthorizer
  /** The table behind `dynamoStore()`, with the string keys `pk` and `sk` and the TTL attribute `expiresAt`. */
  table?: { tableArn: string; tableName: string; encryptionKey?: IKey }
  /** What the handlers' `secret()` and `parameter()` read, by name. A function gets access only to those it declares. */
  secrets?: Record<string, SecretSource>
  /**
   * What an endpoint's CloudFormation ids are made from. With `byRoute`, an endpoint can be renamed after it is deployed.
   * Use it for a new stack, and never change it on a deployed one. Default `byName`.
   */
  logicalIds?: 'byName' | 'byRoute'
  /** Names the service in logs and metrics. Default: the stack's name. */
  serviceName?: string
  /** The CloudWatch namespace of the metrics. Default `middy-aspects`. */
  metricsNamespace?: string
  /** `lean` publishes metrics for the whole service only, which costs far less. Default `full`: for each operation too. */
  metrics?: 'full' | 'lean'
  /** Dashboard graphs of the handlers' own spans and counters. */
  graphs?: readonly Graph[]
  /** Environment variables for all functions. They are also set while the handler files are loaded during the synth. */
  environment?: Record<string, string>
  /** An existing API to add the routes to. Its CORS, stage and domain are not changed. Default: a new API. */
  api?: TApi
  /** Serves the API at a domain of your own. */
  domain?: { domainName: IDomainName; mappingKey?: string }
  /** Origins whose pages may call the API. Default: none. */
  corsOrigins?: readonly string[]
  /**
   * The limit on requests per second for each route that has no `throttle` of its own. Default: 200, with bursts of
   * 400.
   */
  throttle?: { rateLimit: number; burstLimit: number }
  /** How long logs are kept. Default: one month. */
  logRetention?: RetentionDays
  /** An email address for alarm notifications. Its owner must confirm the subscription. */
  alarmEmail?: string
  info?: ApiInfo
}
