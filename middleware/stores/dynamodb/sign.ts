import { type Credentials, signedHeaders as signFor, type UnsignedRequest } from '../aws/sign.ts'
import { DYNAMODB } from './dynamo-store.ts'

/** The signed headers of a DynamoDB request. */
export function signedHeaders(request: Omit<UnsignedRequest, 'service'>, keys: Credentials): Record<string, string> {
  return signFor({ ...request, service: DYNAMODB }, keys)
}
