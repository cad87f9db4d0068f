export { type Advices, type Aspect, aspect, type JoinPoint } from './aspects/aspect.ts'
export type { AspectDecorator } from './aspects/decorator.ts'
export { type MemoizedOptions, memoized } from './aspects/memoized.ts'
export { counted, type LoggedOptions, logged, timed } from './aspects/observing.ts'
export { type Pointcut, weave } from './aspects/weave.ts'
export { type AuditOptions, audit, auditWriteFor, recordChange } from './audit/audit.ts'
export type { Change } from './audit/changes.ts'
export { type AuditEntry, auditTrail } from './audit/trail.ts'
export { type AuthenticateOptions, authenticate } from './authenticate.ts'
export { type AuthorizeOptions, authorize } from './authorize.ts'
export { type CacheOptions, cache } from './cache/cache.ts'
export { type InvalidatesOptions, invalidates } from './cache/invalidates.ts'
export { type CircuitBreakerOptions, circuitBreaker } from './circuit-breaker.ts'
export { codedEnum } from './coded-enum.ts'
export { type CompressOptions, compress } from './compress.ts'
export { type Consumer, consumer, type RecordEvent } from './consumer/consumer.ts'
export type { Advice, Notices, Outcome, Step } from './core/advice.ts'
export type { Call } from './core/call.ts'
export { currentCall } from './core/current.ts'
export { defineMiddleware, type Middleware } from './core/define.ts'
export type { ConsumerOptions, Description, EndpointOptions, TableAccess } from './core/description.ts'
export { type Endpoint, endpoint } from './endpoint.ts'
export { type EnvelopeOptions, envelope } from './envelope.ts'
export {
  BadRequestError,
  ConflictError,
  ContentTooLargeError,
  type FieldError,
  ForbiddenError,
  HttpError,
  type HttpErrorOptions,
  InternalServerError,
  MethodNotAllowedError,
  NotFoundError,
  NotImplementedError,
  PreconditionFailedError,
  ServiceUnavailableError,
  TooManyRequestsError,
  UnauthorizedError,
  UnprocessableContentError,
  UnsupportedMediaTypeError,
  ValidationError,
} from './errors/classes.ts'
export type { Problem } from './errors/problem.ts'
export { etag, etagOf, ifMatch } from './etag.ts'
export type { HttpEvent } from './events/http/event.ts'
export { created, page, type RequestView, requestOf } from './events/http/helpers.ts'
export type { Caller } from './events/http/identity.ts'
export type { Reply } from './events/http/response.ts'
export { type IdempotentOptions, idempotent } from './idempotent/idempotent.ts'
export { type Job, type JobOptions, job } from './jobs/job.ts'
export type { RunningJob } from './jobs/run.ts'
export { type JobStatus, type JobStatusOptions, jobStatus } from './jobs/status.ts'
export { type WorkerOptions, worker } from './jobs/worker.ts'
export { logger } from './logging/logger.ts'
export { type LoggingOptions, logging } from './logging/logging.ts'
export { type ErrorRule, type MapErrorsOptions, mapErrors } from './map-errors.ts'
export { outbox } from './messaging/outbox.ts'
export { type RelayOptions, relay } from './messaging/relay.ts'
export { type SubscribeOptions, subscribe } from './messaging/subscribe.ts'
export { type Topic, topic } from './messaging/topic.ts'
export { type RateLimitOptions, rateLimit } from './rate-limit/rate-limit.ts'
export { redactValue } from './redaction/known-values.ts'
export { type SanitizeOptions, type SanitizeRule, sanitize, sanitizeText } from './sanitize.ts'
export { type DynamoStoreOptions, dynamoStore } from './stores/dynamodb/dynamo-store.ts'
export { tableLayout } from './stores/dynamodb/layout.ts'
export type { Claim, KeyValueStore, StoredRecord } from './stores/key-value.ts'
export type { RecordFields, RecordStore } from './stores/records.ts'
export {
  type CallOptions,
  ConditionFailedError,
  type Item,
  type Key,
  type Query,
  type Store,
  type Write,
} from './stores/store.ts'
export { count, span } from './timing/measures.ts'
export { type TimingOptions, timing } from './timing/timing.ts'
export { inTransaction, type RunningTransaction, type Transaction, transaction } from './transactional/transaction.ts'
export { type TransactionalOptions, transactional } from './transactional/transactional.ts'
export { type ValidateOptions, validate } from './validate/validate.ts'
export { when } from './when.ts'
