import { HttpError, InternalServerError, ServiceUnavailableError } from './classes.ts'

const TRANSIENT_CODES =
  /^(ECONN(REFUSED|RESET|ABORTED)|ETIMEDOUT|EPIPE|EAI_AGAIN|ENOTFOUND|E(HOST|NET)(UNREACH|DOWN)|UND_ERR_(SOCKET|\w+_TIMEOUT))$/
/** Timeouts, throttling and write conflicts. A test checks that this covers every name that the AWS SDK retries. */
const TRANSIENT_NAMES =
  /^(TimeoutError|AbortError|RequestTimeout\w*|Throttl\w+|\w+Throttled(Exception)?|ProvisionedThroughputExceeded\w*|(Request|Bandwidth)LimitExceeded|(LimitExceeded|TooManyRequests)Exception|PriorRequestNotComplete|SlowDown|(TransactionConflict|TransactionInProgress|ReplicatedWriteConflict)\w*)$/

interface Traits {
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

/** Whether AWS refused a request's signature for its time or its expired credentials, which a retry signs anew. */
export function isStaleSignature({ name, message, $metadata }: Traits): boolean {
  if ($metadata?.clockSkewCorrected || $metadata?.credentialsInvalidated) return true
  return name === 'InvalidSignatureException' && String(message).includes('Signature expired')
}

/** Whether a retry may cure the error, judged by the error and its causes. */
export function isTransient(error: unknown, depth = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > 8) return false
  if (error instanceof HttpError) return error.statusCode === 503
  const { name, code, message, cause, errors, $metadata, $retryable, CancellationReasons } = error as Traits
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

/** What any thrown value means for the client. Never throws, whatever getters the value has. */
export function classify(error: unknown): HttpError {
  try {
    if (error instanceof HttpError) return error
    // A bare `statusCode` is some other service's answer to us. `expose` is how middy and http-errors mark their own.
    const { statusCode, expose, message } = Object(error) as Traits
    if (expose === true && typeof statusCode === 'number' && statusCode >= 400 && statusCode < 500) {
      return new HttpError(statusCode, String(message))
    }
    if (isTransient(error)) return new ServiceUnavailableError()
  } catch {
    // A value that cannot be inspected is a bug like any other.
  }
  return new InternalServerError()
}
