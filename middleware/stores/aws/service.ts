/** An AWS service that speaks the JSON 1.0 protocol, such as DynamoDB or SQS. */
export interface AwsService {
  /** The name in host names and signatures, such as `dynamodb`. In capitals, it ends `AWS_ENDPOINT_URL_<SERVICE>`. */
  name: string
  /** What precedes the operation in the `X-Amz-Target` header, such as `DynamoDB_20120810`. */
  target: string
  /** Advice that is added to errors about a configuration that this client does not support. */
  alternative?: string
  /** Whether `AWS_ACCOUNT_ID_ENDPOINT_MODE` applies to the service. */
  hasAccountEndpoints?: boolean
}

/** A failed call, in the shape that the AWS SDK gives its errors. */
export interface ServiceError extends Error {
  code?: string
  syscall?: string
  CancellationReasons?: { Code?: string }[]
  $metadata?: { httpStatusCode?: number; attempts?: number; clockSkewCorrected?: boolean }
}
