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

/** What can be set for all functions, and again for one. */
export interface FunctionOptions {
  /** Such as `vpc`, `layers`, `tracing` and `reservedConcurrentExecutions`. */
  lambda?: LambdaOptions
  /** Options for esbuild, such as `external` and `loader`, and `nodeModules` for packages to ship unbundled. */
  bundling?: Bundling
}

export interface EndpointApiProps<TApi extends IHttpApi = HttpApi> extends FunctionOptions {
  /** A folder in which each file exports a `handler` made with `endpoint()` or `consumer()`. Subfolders are for shared code. */
  functions: string
  /** Options for single functions, each under its file's name: `{ 'get-order': { lambda: { vpc } } }`. */
  overrides?: Record<string, FunctionOptions>
  /** Guards every route that is not `open`. Default: the default authorizer of `api`. */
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
  /** Default `middy-aspects`. */
  metricsNamespace?: string
  /** `lean` publishes metrics for the whole service only, which costs far less. Default `full`: for each operation too. */
  metrics?: 'full' | 'lean'
  /** Dashboard graphs of the handlers' own spans and counters. */
  graphs?: readonly Graph[]
  /** For all functions. It is also set while their files are loaded for the synth. */
  environment?: Record<string, string>
  /** An API to add the routes to. Its CORS, stage and domain stay its owner's business. Default: a new one. */
  api?: TApi
  /** Serves the API at a domain of your own. */
  domain?: { domainName: IDomainName; mappingKey?: string }
  /** Origins whose pages may call the API. Default: none. */
  corsOrigins?: readonly string[]
  /** Requests a second for each route that has no `throttle` of its own. Default: 200, in bursts of 400. */
  throttle?: { rateLimit: number; burstLimit: number }
  /** Default: a month. */
  logRetention?: RetentionDays
  /** Gets the alarms by email, once it has confirmed the subscription. */
  alarmEmail?: string
  info?: ApiInfo
}
