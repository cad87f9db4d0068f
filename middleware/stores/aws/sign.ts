import { createHmac, createSecretKey, hash, type KeyObject } from 'node:crypto'
import type { AwsService } from './service.ts'

export interface Credentials {
  accessKeyId: string
  secretAccessKey: string
  sessionToken?: string
}

export interface UnsignedRequest {
  service: AwsService
  host: string
  region: string
  operation: string
  body: string
}

const cachedKeys = new Map<string, { id: string; key: KeyObject }>()

/** Deriving a key takes four HMACs and its result holds for a day, so each service's latest key is cached. */
function signingKey(service: string, secret: string, scope: string[]): KeyObject {
  const id = `${scope.join('/')}/${secret}`
  const cached = cachedKeys.get(service)
  if (cached?.id === id) return cached.key
  let key = createSecretKey(Buffer.from(`AWS4${secret}`))
  for (const part of scope) key = createSecretKey(createHmac('sha256', key).update(part).digest())
  cachedKeys.set(service, { id, key })
  return key
}

/** The headers of a JSON protocol request, which is always `POST /`, signed with Signature Version 4. */
export function signedHeaders(
  { service, host, region, operation, body }: UnsignedRequest,
  { accessKeyId, secretAccessKey, sessionToken }: Credentials,
  now: Date = new Date(),
): Record<string, string> {
  const time = now.toISOString().replace(/[-:]|\.\d+/g, '')
  // In the alphabetical order that the signature needs.
  const headers: Record<string, string> = {
    'content-type': 'application/x-amz-json-1.0',
    host,
    'x-amz-date': time,
    ...(sessionToken && { 'x-amz-security-token': sessionToken }),
    'x-amz-target': `${service.target}.${operation}`,
  }
  const names = Object.keys(headers).join(';')
  const lines = Object.entries(headers).map(([name, value]) => `${name}:${value}\n`)
  const canonical = `POST\n/\n\n${lines.join('')}\n${names}\n${hash('sha256', body)}`
  const scope = [time.slice(0, 8), region, service.name, 'aws4_request']
  const text = `AWS4-HMAC-SHA256\n${time}\n${scope.join('/')}\n${hash('sha256', canonical)}`
  const signature = createHmac('sha256', signingKey(service.name, secretAccessKey, scope))
    .update(text)
    .digest('hex')
  const credential = `${accessKeyId}/${scope.join('/')}`
  headers.authorization = `AWS4-HMAC-SHA256 Credential=${credential}, SignedHeaders=${names}, Signature=${signature}`
  return headers
}
