import { HttpError, InternalServerError, ServiceUnavailableError } from './classes.ts'

const TRANSIENT_CODES =
  /^(ECONN(REFUSED|RESET|ABORTED)|ETIMEDOUT|EPIPE|EAI_AGAIN|ENOTFOUND|E(HOST|NET)(UNREACH|DOWN)|UND_ERR_(SOCKET|\w+_TIMEOUT))$/
/** Timeouts, throttling and write conflicts. A test checks that this covers every name that the AWS SDK retries. */
const TRANSIENT_NAMES =
  /^(TimeoutError|AbortError|RequestTimeout\w*|Throttl\w+|\w+Throttled(Exception)?|ProvisionedThroughputExceeded\w*|(Request|Bandwidth)LimitExceeded|(LimitExceeded|TooManyRequests)Exception|PriorRequestNotComplete|SlowDown|(TransactionConflict|TransactionInProgress|ReplicatedWriteConflict)\w*)$/

interface ErrorFields {
  name?: unknown
  code?: unknown
  message?: unknown
  cause?: unknown
  errors?: unknown
  statusCode?: unknown
  expose?: unknown
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean; credentialsInvalidated?: boolean }
  $retryable?: unknown
  CancellationReasons?: { Code?: string }[]
}

/** Whether AWS rejected a signature because of clock skew or expired credentials. A retry signs the request again. */
export function isStaleSignature({ name, message, $metadata }: ErrorFields): boolean {
  if ($metadata?.clockSkewCorrected || $metadata?.credentialsInvalidated) return true
  return name === 'InvalidSignatureException' && String(message).includes('Signature expired')
}

/** Whether the error, or one of its causes, is a temporary failure, so that a retry may succeed. */
export function isTransient(error: unknown, depth = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false
  if (error instanceof HttpError) return error.statusCode === 503
  const { name, code, message, cause, errors, $metadata, $retryable, CancellationReasons } = error as ErrorFields
  if (typeof code === 'string' && TRANSIENT_CODES.test(code)) return true
  if (typeof name === 'string' && TRANSIENT_NAMES.test(name)) return true
  if (code === 'ERR_HTTP2_STREAM_ERROR' && String(message).includes('NGHTTP2_REFUSED_STREAM')) return true
  if (isStaleSignature(error)) return true
  const awsStatus = $metadata?.httpStatusCode ?? 0
  if ($retryable || awsStatus === 429 || awsStatus >= 500) return true
  const reasons = CancellationReasons?.filter(({ Code }) => Code !== 'None') ?? []
  if (reasons.length > 0) return reasons.every(({ Code }) => TRANSIENT_NAMES.test(Code ?? ''))
  if (error instanceof AggregateError && Array.isArray(errors)) {
    return errors.some((inner) => isTransient(inner, depth + 1))
  }
  return isTransient(cause, depth + 1)
}

/** Maps any thrown value to the HTTP error that the client gets. Never throws, even if a getter of the value does. */
export function classify(error: unknown): HttpError {
  try {
    if (error instanceof HttpError) return error
    // A `statusCode` alone may be the status that another service sent to us, so it is not passed on. middy and
    // http-errors set `expose` on errors that are meant for the client.
    const { statusCode, expose, message } = Object(error) as ErrorFields
    if (expose === true && typeof statusCode === 'number' && statusCode >= 400 && statusCode < 500) {
      return new HttpError(statusCode, String(message))
    }
    if (isTransient(error)) return new ServiceUnavailableError()
  } catch {
    // Reading the value threw. Treat it like any other unexpected error.
  }
  return new InternalServerError()
}
