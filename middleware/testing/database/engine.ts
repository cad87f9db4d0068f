import { Agent, request } from 'node:http'
import { signedHeaders } from '../../stores/aws/sign.ts'
import { DYNAMODB } from '../../stores/dynamodb/dynamo-store.ts'
import { type Listening, listen, readBody } from '../loopback.ts'

export interface EngineReply {
  status: number
  body: string
}

/** A database that speaks DynamoDB's wire protocol. `send` rejects if the database cannot be reached. */
export interface Engine {
  send(operation: string, body: string, signal?: AbortSignal): Promise<EngineReply>
  close(): Promise<void>
}

export function refusal(type: string, message: string, more: object = {}): EngineReply {
  return { status: 400, body: JSON.stringify({ __type: `com.amazonaws.dynamodb.v20120810#${type}`, message, ...more }) }
}

/**
 * An external database, such as DynamoDB Local. The dummy credentials never change, because DynamoDB Local keeps
 * separate data for each access key.
 */
export function remoteEngine(endpoint: string): Engine {
  if (!/^http:\/\//.test(endpoint) || !URL.canParse(endpoint)) {
    throw new Error(`DYNAMODB_ENDPOINT must be an address such as http://127.0.0.1:8000, not "${endpoint}".`)
  }
  const { host, origin } = new URL(endpoint)
  const agent = new Agent({ keepAlive: true })
  const credentials = { accessKeyId: 'local', secretAccessKey: 'local' }
  return {
    send: (operation, body, signal) =>
      new Promise((resolve, reject) => {
        const headers = signedHeaders({ service: DYNAMODB, host, region: 'us-east-1', operation, body }, credentials)
        const outgoing = request(origin, { method: 'POST', agent, headers, signal }, (incoming) => {
          readBody(incoming).then(
            (reply) => resolve({ status: incoming.statusCode ?? 500, body: String(reply) }),
            reject,
          )
        })
        outgoing.on('error', reject).end(body)
      }),
    close: async () => agent.destroy(),
  }
}

export interface Call {
  operation: string
  body: string
  accessKeyId: string
  /** The port that the request came from. */
  callerPort: number | undefined
  /** Aborts when the caller closes the connection. */
  signal: AbortSignal
}

type Answer = (call: Call) => Promise<EngineReply>

/**
 * Serves DynamoDB's wire protocol. If `answer` rejects, the connection is closed without a response, as in an outage.
 * @param others answers for other services that use the same JSON protocol, by signing name, such as `sqs`
 */
export function serveEngine(answer: Answer, others: Record<string, Answer> = {}): Promise<Listening> {
  const services = new Map(Object.entries({ dynamodb: answer, ...others }))
  return listen(async (incoming, outgoing) => {
    const hangUp = new AbortController()
    outgoing.on('close', () => outgoing.writableEnded || hangUp.abort())
    try {
      const [, accessKeyId = '', service = 'dynamodb'] =
        /Credential=([^/]+)\/[^/]+\/[^/]+\/([^/]+)/.exec(incoming.headers.authorization ?? '') ?? []
      const call = {
        operation: String(incoming.headers['x-amz-target']).split('.')[1] ?? '',
        body: String(await readBody(incoming)),
        accessKeyId,
        callerPort: incoming.socket.remotePort,
        signal: hangUp.signal,
      }
      const { status, body } =
        (await services.get(service)?.(call)) ??
        refusal('UnknownOperationException', `The service ${service} is not emulated locally.`)
      outgoing
        .writeHead(status, { 'content-type': 'application/x-amz-json-1.0', 'content-length': Buffer.byteLength(body) })
        .end(body)
    } catch {
      outgoing.destroy()
    }
  })
}
