import type { Statement } from '../../../middleware/testing/database/iam.ts'
import { FUNCTION_METADATA, type FunctionMetadata } from '../../cdk/rebundle.ts'
import { assetOf } from './artifacts.ts'
import { functionNameOf, isTable, named, ofType, type Resource } from './resources.ts'

export interface FunctionSpec {
  /** Unique in the app. */
  name: string
  directory: string
  /** As in `index.handler`. */
  handler: string
  environment: Record<string, string>
  timeoutSeconds: number
  memoryMb: number
  policy: Statement[]
  /** The construct's metadata for this function, and the assembly folder that its paths refer to. */
  metadata: FunctionMetadata
  assembly: string
  /** The event source that the stack connects to this function, if any. */
  source?: string
}

interface FunctionProperties {
  Code: { S3Key: string }
  Handler: string
  Environment?: { Variables: Record<string, unknown> }
  Timeout: number
  MemorySize: number
  Role: string
}

interface Policy {
  Roles?: string[]
  PolicyDocument: { Statement: Statement | Statement[] }
}

function policyOf(resources: readonly Resource[], reference: string): Statement[] {
  const role = named<{ Policies?: Policy[]; ManagedPolicyArns?: string[] }>(resources, reference)
  const { Policies = [], ManagedPolicyArns = [] } = role?.properties ?? {}
  const roleName = role?.name ?? reference.split('/').at(-1) ?? ''
  const attached = [...ofType<Policy>(resources, 'IAM::Policy'), ...ofType<Policy>(resources, 'IAM::ManagedPolicy')]
    .filter(({ name, properties }) => properties.Roles?.includes(roleName) || ManagedPolicyArns.includes(name))
    .map(({ properties }) => properties)
  return [...Policies, ...attached].flatMap(({ PolicyDocument }) => PolicyDocument.Statement)
}

const CALLERS: Record<string, string> = { sns: 'sns', s3: 's3', events: 'eventbridge' }

function sourceOf(resources: readonly Resource[], name: string): string | undefined {
  const feeding = <T>(type: string): T[] =>
    ofType<T & { FunctionName: string }>(resources, type)
      .map(({ properties }) => properties)
      .filter(({ FunctionName }) => functionNameOf(resources, FunctionName) === name)
  const polled = feeding<{ EventSourceArn?: string }>('Lambda::EventSourceMapping').map(({ EventSourceArn = '' }) => {
    const { type = '' } = named(resources, EventSourceArn) ?? {}
    if (isTable(type) || EventSourceArn.includes(':dynamodb:')) return 'dynamodb'
    if (type === 'AWS::Kinesis::Stream' || EventSourceArn.includes(':kinesis:')) return 'kinesis'
    return EventSourceArn.endsWith('.fifo') ? 'sqs-fifo' : 'sqs'
  })
  const pushed = feeding<{ Principal: string }>('Lambda::Permission').flatMap(
    ({ Principal }) => CALLERS[Principal.replace(/\..*/, '')] ?? [],
  )
  return [...polled, ...pushed][0]
}

/** Reads a resource as a function. Undefined if the resource is not a function that an `EndpointApi` created. */
export function functionOf(resource: Resource, resources: readonly Resource[]): FunctionSpec | undefined {
  const { name, path, artifact } = resource
  const entry = artifact.metadata.find((entry) => entry.type === FUNCTION_METADATA && entry.path === path)
  if (!entry) return undefined
  const { Code, Handler, Environment, Timeout, MemorySize, Role } = resource.properties as FunctionProperties
  const directory = assetOf(artifact, Code.S3Key)
  if (!directory) throw new Error(`The cloud assembly lacks the code of ${path}.`)
  const variables = Object.entries(Environment?.Variables ?? {})
  return {
    name,
    directory,
    handler: Handler,
    environment: Object.fromEntries(
      variables.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
    ),
    timeoutSeconds: Timeout,
    memoryMb: MemorySize,
    policy: policyOf(resources, Role),
    metadata: entry.data as FunctionMetadata,
    assembly: artifact.directory,
    source: sourceOf(resources, name),
  }
}
