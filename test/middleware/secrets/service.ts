import { OFFLINE_ENVIRONMENT } from '../../../infra/local/offline.ts'
import { listen, readBody } from '../../../middleware/testing/loopback.ts'

/**
 * A mock of Secrets Manager and SSM on loopback, to which it points the AWS SDK of this process. A value in `values` is
 * text, or `{ status, type }` for an error, or a function that gets the response and answers as it likes.
 */
export async function secretService(t, values) {
  const requests = []
  const { url, close } = await listen(async (request, response) => {
    const input = JSON.parse(await readBody(request))
    const region = request.headers.authorization.split('/')[2]
    requests.push({ target: request.headers['x-amz-target'], region, input })
    const missing = { status: 400, type: input.Name ? 'ParameterNotFound' : 'ResourceNotFoundException' }
    const value = values[input.SecretId ?? input.Name] ?? missing
    if (typeof value === 'function') return value(response)
    const found = input.Name ? { Parameter: { Value: value } } : { SecretString: value }
    response.writeHead(value.status ?? 200, { 'content-type': 'application/x-amz-json-1.1' })
    response.end(JSON.stringify(value.status ? { __type: value.type, message: value.type } : found))
  })
  t.after(close)
  Object.assign(process.env, OFFLINE_ENVIRONMENT, { AWS_ENDPOINT_URL: url, AWS_MAX_ATTEMPTS: '1' })
  return requests
}
