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

/** What a middleware says of itself. Routes, policies, the OpenAPI document and the dashboard are made from these. */
export interface Description {
  /** For messages only: nothing is found by it. */
  name: string

  /** What it does for the chain, in words that others' `precedes`, `needs` and `conflicts` refer to. */
  provides?: readonly string[]
  /** It must stand ahead of whatever provides one of these. */
  precedes?: readonly string[]
  /** Something on the chain must provide each of these. */
  needs?: readonly string[]
  /** It cannot share a chain with whatever provides one of these, each for the reason given. */
  conflicts?: Record<string, string>
  /** It means nothing for a record, so `consumer` refuses it. */
  httpOnly?: boolean
  /** Throws, when the module loads, if it cannot work on this endpoint or consumer. */
  check?: (handler: HandlerDescription) => void
  /** `endpoint` and `consumer` put it ahead of their own middlewares. */
  leads?: boolean
  /** It also starts when an earlier middleware threw before its turn. */
  joinsLate?: boolean
  /** Wrapped in `when`, so it may not apply. */
  conditional?: boolean

  /** Statuses that it can answer. */
  statuses?: readonly number[]
  schemas?: Schemas
  /** Header names, each with a sentence for the API's readers. */
  requestHeaders?: Record<string, string>
  responseHeaders?: Record<string, string>
  /** The JSON Schema of the body for a success status that the middleware brings, such as a job's 202. */
  responseBodies?: Record<number, Record<string, unknown>>
  /** Who may call: any one of these scopes or roles; any verified caller if both are empty. */
  access?: { scopes: readonly string[]; roles: readonly string[] }
  /** It verifies bearer tokens itself, so its route needs no authorizer. */
  verifiesTokens?: boolean
  /** The JSON Schema of a successful body, given that of the handler's data. */
  bodySchema?: (data: Record<string, unknown>) => Record<string, unknown>
  /** The body that an error gets in place of its problem document. */
  errorBody?: (problem: Problem) => unknown
  /** Error bodies are not problem documents. */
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
  /** Where it publishes the handler's metrics, if not as the construct would. `elsewhere` is a place it cannot name. */
  publishes?: { namespace?: string; operation?: string; elsewhere?: boolean }
  graphs?: readonly Graph[]
  /** What the synth should say about a handler that has it, if anything. */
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
  /** Serve it without the gateway's authorizer. */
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
  /** Requests a second that the gateway lets through to this route, in place of the API's own limit. */
  throttle?: { rateLimit: number; burstLimit: number }
}

export interface ConsumerOptions extends HandlerOptions {
  /** How many records may run side by side, where their order allows it. Default 10. */
  concurrency?: number
  /** With `s3`, an S3 notification in an SQS or SNS message reaches the handler as if S3 had sent it directly. */
  unwrap?: 's3'
}

/** All that an endpoint and its middlewares say of themselves. */
export interface EndpointDescription extends EndpointOptions {
  name: string
  /** `GET /orders/{id}`, or `$default`. */
  route: string
  middlewares: Description[]
}

/** All that a consumer and its middlewares say of themselves. */
export interface ConsumerDescription extends ConsumerOptions {
  route?: undefined
  concurrency: number
  middlewares: Description[]
}

export type HandlerDescription = EndpointDescription | ConsumerDescription
