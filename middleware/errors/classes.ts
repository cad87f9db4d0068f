export interface HttpErrorOptions extends ErrorOptions {
  /** Headers to add to the response. */
  headers?: Record<string, string>
  /** Fields to add to the problem document. */
  extensions?: Record<string, unknown>
  /** Whether the client sees the message. Default: true for every status except 500. */
  expose?: boolean
}

const RENAMED: Record<number, string> = { 413: 'Content Too Large', 422: 'Unprocessable Content' }

/** The reason phrase of a status. For 413 and 422, Node still uses the names from before RFC 9110. */
export function titleOf(status: number): string {
  return RENAMED[status] ?? process.getBuiltinModule('node:http').STATUS_CODES[status] ?? `Status ${status}`
}

/**
 * An error whose status and message are meant for the client. `mapErrors` turns it into a problem response.
 * @example throw new HttpError(410, 'This offer has ended.')
 */
export class HttpError extends Error {
  // Every class sets `name` explicitly, because minifiers rename classes.
  override name = 'HttpError'
  readonly statusCode: number
  readonly headers: Record<string, string>
  readonly extensions: Record<string, unknown>
  readonly expose: boolean

  constructor(statusCode: number, message: string = titleOf(statusCode), options: HttpErrorOptions = {}) {
    super(message, options)
    if (!Number.isInteger(statusCode) || statusCode < 400 || statusCode > 599) {
      throw new RangeError(`An HttpError needs a status from 400 to 599, not ${statusCode}.`)
    }
    this.statusCode = statusCode
    this.headers = options.headers ?? {}
    this.extensions = options.extensions ?? {}
    this.expose = options.expose ?? statusCode !== 500
  }
}

interface RetryOptions extends HttpErrorOptions {
  /** Sent as `Retry-After`. Default 1. */
  retryAfterSeconds?: number
}

function withHeader(options: HttpErrorOptions, name: string, value: string): HttpErrorOptions {
  return { ...options, headers: { [name]: value, ...options.headers } }
}

function withRetryAfter(options: RetryOptions): HttpErrorOptions {
  return withHeader(options, 'retry-after', String(Math.max(1, Math.ceil(options.retryAfterSeconds ?? 1))))
}

/** 400. */
export class BadRequestError extends HttpError {
  override name = 'BadRequestError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(400, message, options)
  }
}

/** One validation failure. */
export interface FieldError {
  in: 'path' | 'query' | 'headers' | 'body'
  /** The dotted path to the value. Empty if the failure concerns the whole part, such as the whole body. */
  field: string
  code: string
  detail: string
  rejectedValue?: unknown
}

/** 400, listing each bad field under `errors`. */
export class ValidationError extends BadRequestError {
  override name = 'ValidationError'
  readonly errors: FieldError[]
  constructor(errors: FieldError[]) {
    const fields = [...new Set(errors.map((error) => error.field || error.in))]
    const more = fields.length > 10 ? ` and ${fields.length - 10} more` : ''
    super(`Invalid input: ${fields.slice(0, 10).join(', ')}${more}.`, { extensions: { errors } })
    this.errors = errors
  }
}

/** 401, with `WWW-Authenticate`. */
export class UnauthorizedError extends HttpError {
  override name = 'UnauthorizedError'
  constructor(message?: string, options: HttpErrorOptions = {}) {
    super(401, message, withHeader(options, 'www-authenticate', 'Bearer'))
  }
}

/** 403. */
export class ForbiddenError extends HttpError {
  override name = 'ForbiddenError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(403, message, options)
  }
}

/** 404. */
export class NotFoundError extends HttpError {
  override name = 'NotFoundError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(404, message, options)
  }
}

/** 405, with `Allow`. */
export class MethodNotAllowedError extends HttpError {
  override name = 'MethodNotAllowedError'
  constructor(allow: readonly string[], message?: string, options: HttpErrorOptions = {}) {
    super(405, message, withHeader(options, 'allow', allow.join(', ')))
  }
}

/** 409. */
export class ConflictError extends HttpError {
  override name = 'ConflictError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(409, message, options)
  }
}

/** 412. */
export class PreconditionFailedError extends HttpError {
  override name = 'PreconditionFailedError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(412, message, options)
  }
}

/** 413. */
export class ContentTooLargeError extends HttpError {
  override name = 'ContentTooLargeError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(413, message, options)
  }
}

/** 415. */
export class UnsupportedMediaTypeError extends HttpError {
  override name = 'UnsupportedMediaTypeError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(415, message, options)
  }
}

/** 422. */
export class UnprocessableContentError extends HttpError {
  override name = 'UnprocessableContentError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(422, message, options)
  }
}

/** 429, with `Retry-After`. */
export class TooManyRequestsError extends HttpError {
  override name = 'TooManyRequestsError'
  constructor(message?: string, options: RetryOptions = {}) {
    super(429, message, withRetryAfter(options))
  }
}

/** 500. The message is logged, but not sent to the client unless `expose` is set. */
export class InternalServerError extends HttpError {
  override name = 'InternalServerError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(500, message, options)
  }
}

/** 501, for a route that is not written yet. */
export class NotImplementedError extends HttpError {
  override name = 'NotImplementedError'
  constructor(message?: string, options?: HttpErrorOptions) {
    super(501, message, options)
  }
}

/** 503, with `Retry-After`. */
export class ServiceUnavailableError extends HttpError {
  override name = 'ServiceUnavailableError'
  constructor(message = 'The service is unavailable for the moment. Try again.', options: RetryOptions = {}) {
    super(503, message, withRetryAfter(options))
  }
}
