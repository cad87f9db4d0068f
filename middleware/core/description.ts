import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { Problem } from '../errors/problem.ts'

/** Table actions that some code needs, on partition keys that match a pattern such as `order#*`. */
export interface TableAccess {
  actions: readonly (
    | 'GetItem'
    | 'BatchGetItem'
    | 'Query'
    | 'PutItem'
    | 'UpdateItem'
    | 'DeleteItem'
    | 'ConditionCheckItem'
  )[]
  keys: readonly string[]
}

export interface Schemas {
  path?: StandardSchemaV1
  query?: StandardSchemaV1
  headers?: StandardSchemaV1
  body?: StandardSchemaV1
  response?: StandardSchemaV1
}

/** A graph in the dashboard row of each handler that has the middleware. */
export interface Graph {
  title: string
  metric: string
  /** `Percent` is for a metric that is 1 or 0. */
  statistic: 'Sum' | 'Average' | 'Maximum' | 'Percent'
}

/** A topic or a job, as the construct sees it. */
export interface ChannelDescription {
  kind: 'topic' | 'job'
  name: string
  /** The payload's schema. It is behind a function so that a description can be written as JSON. */
  schema(): StandardSchemaV1
  /** For a job, the path under which `jobStatus` must serve its status. */
  statusPath?: string
}

/** The queue that the construct creates for a subscriber or a worker. */
export interface SubscriptionDescription {
  channel: ChannelDescription
  /** Identifies the queue in the stack. Default: the consumer's name. */
  queue?: string
  /** How often a message is delivered before it moves to the dead-letter queue. */
  maxReceiveCount: number
  batchSize: number
  maxConcurrency?: number
}

/** A middleware's part in topics and jobs. The construct derives queues, permissions and the relay's schedule from it. */
export interface Messaging {
  sends?: readonly ChannelDescription[]
  receives?: SubscriptionDescription
  /** The handler is a relay, which runs every minute and may send to every queue. */
  relays?: boolean
}

/**
 * A middleware's declarations. Routes, IAM policies, the OpenAPI document and the dashboard are generated from them.
 */
export interface Description {
  /** The name that appears in error messages. Middlewares never look each other up by name. */
  name: string

  /** Capabilities, such as `transaction`, that other middlewares refer to in `precedes`, `needs` and `conflicts`. */
  provides?: readonly string[]
  /** The middleware must be added before any middleware that provides one of these capabilities. */
  precedes?: readonly string[]
  /** Each of these capabilities must be provided by some middleware on the chain. */
  needs?: readonly string[]
  /** Capabilities that must not be on the same chain, each with the reason to show in the error message. */
  conflicts?: Record<string, string>
  /** The middleware works only for HTTP requests, so `consumer` rejects it. */
  httpOnly?: boolean
  /** Called when the module loads. It should throw if the middleware cannot work on this endpoint or consumer. */
  check?: (handler: HandlerDescription) => void
  /** `endpoint` and `consumer` make the middleware the outermost one, before their built-in middlewares. */
  leads?: boolean
  /** The middleware also starts if an outer middleware threw before reaching it, so that it sees the error. */
  joinsLate?: boolean
  /** The middleware is wrapped in `when`, so it may not run. */
  conditional?: boolean

  /** The HTTP statuses that the middleware can respond with. */
  statuses?: readonly number[]
  schemas?: Schemas
  /** Header names, each with a description for the OpenAPI document. */
  requestHeaders?: Record<string, string>
  responseHeaders?: Record<string, string>
  /** The JSON Schema of the body for a success status that the middleware brings, such as a job's 202. */
  responseBodies?: Record<number, Record<string, unknown>>
  /** Who may call: any one of these scopes or roles; any verified caller if both are empty. */
  access?: { scopes: readonly string[]; roles: readonly string[] }
  /** The middleware verifies bearer tokens itself, so its route needs no gateway authorizer. */
  verifiesTokens?: boolean
  /**
   * For a middleware that changes successful bodies: maps the JSON Schema of the handler's data to that of the body
   * sent.
   */
  bodySchema?: (data: Record<string, unknown>) => Record<string, unknown>
  /** Converts a problem document to the error body that is sent instead. */
  errorBody?: (problem: Problem) => unknown
  /** The middleware sends error bodies that are not problem documents. */
  customErrors?: boolean

  /** Keys, in lower case, whose values are to be treated as secrets. */
  hides?: readonly string[]
  /** The handler's payloads are kept out of its logs, so the local console shows only their field names and types. */
  hidesValues?: boolean

  table?: readonly TableAccess[]
  /** The secrets that it reads, by their names in the construct's `secrets`. The function is granted access to them. */
  secrets?: readonly { name: string; service: 'secretsmanager' | 'ssm' }[]
  messaging?: Messaging
  /** For how long a message may be delivered again. `idempotent` remembers a key for at least this long. */
  redeliversForSeconds?: number
  /**
   * Where the middleware publishes metrics, if not in the construct's default place. `elsewhere` means that the place
   * is unknown, as with a user's own `Metrics` instance.
   */
  publishes?: { namespace?: string; operation?: string; elsewhere?: boolean }
  graphs?: readonly Graph[]
  /** Returns a warning to show during the synth for a handler that has this middleware, or undefined. */
  warning?: (handler: HandlerDescription) => string | undefined
}

interface HandlerOptions {
  /** Names the operation in logs, metrics and the OpenAPI document. Default: the route, else the function's name. */
  name?: string
  summary?: string
  /** Table actions that the handler itself needs. */
  table?: readonly TableAccess[]
  /** Files to put beside the bundle: module paths, or the generated `openapi.json` and `routes.json`. */
  files?: readonly string[]
  /** Default 10. At most 29 for an endpoint, and 900 for a consumer. */
  timeoutSeconds?: number
  /** Default 512. */
  memoryMb?: number
}

export interface EndpointOptions extends HandlerOptions {
  /** Longer text for the OpenAPI document. */
  description?: string
  /** OpenAPI tags, by which docs pages and generated clients group the operations. */
  tags?: readonly string[]
  /** Makes the route public: it is deployed without the gateway's authorizer. */
  open?: boolean
  /** Statuses that the handler itself answers or throws. Default `[200]`. */
  statuses?: readonly number[]
  /** Statuses from 400 up that the handler returns with its ordinary body, rather than throws. */
  returns?: readonly number[]
  /** Media types of the request body and of the response, where they are not just JSON. */
  consumes?: readonly string[]
  produces?: readonly string[]
  /** Headers that the handler reads or sets, each with a sentence for the OpenAPI document. */
  requestHeaders?: Record<string, string>
  responseHeaders?: Record<string, string>
  /** The gateway's limit on requests per second for this route, instead of the API's default limit. */
  throttle?: { rateLimit: number; burstLimit: number }
}

export interface ConsumerOptions extends HandlerOptions {
  /** How many records may run side by side, where their order allows it. Default 10. */
  concurrency?: number
  /** With `s3`, an S3 notification in an SQS or SNS message reaches the handler as if S3 had sent it directly. */
  unwrap?: 's3'
}

/** The declarations of an endpoint and its middlewares. */
export interface EndpointDescription extends EndpointOptions {
  name: string
  /** `GET /orders/{id}`, or `$default`. */
  route: string
  middlewares: Description[]
  /** The names of the middlewares that run for each request or record, outermost first. */
  runOrder?: string[]
}

/** The declarations of a consumer and its middlewares. */
export interface ConsumerDescription extends ConsumerOptions {
  route?: undefined
  concurrency: number
  middlewares: Description[]
  /** The names of the middlewares that run for each request or record, outermost first. */
  runOrder?: string[]
}

export type HandlerDescription = EndpointDescription | ConsumerDescription
