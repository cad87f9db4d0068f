import { join } from 'node:path'
import { type IndexSpec, storeTable, type TableSpec } from '../../middleware/testing/database/tables.ts'
import { shapeOf } from '../cdk/names.ts'
import { API_METADATA, type ApiMetadata } from '../cdk/rebundle.ts'
import { type Artifact, readArtifacts } from './cloud/artifacts.ts'
import { type FunctionSpec, functionOf } from './cloud/functions.ts'
import { type Messaging, messagingOf } from './cloud/messaging.ts'
import { isTable, type Resource, readResources } from './cloud/resources.ts'
import { type RouteSpec, routesOf } from './cloud/routes.ts'

/** One `EndpointApi`. */
export interface ApiSpec {
  /** Its construct's path. */
  path: string
  /** The folder of its handler files. */
  functions: string
  /** The file with its OpenAPI document. */
  document: string
}

/** What the local server needs to know of a synthesized app. */
export interface StackSpec extends Messaging {
  apis: ApiSpec[]
  functions: FunctionSpec[]
  routes: RouteSpec[]
  tables: TableSpec[]
  /** What a user should know: the synth's warnings, and where the server falls short of the app. */
  notes: string[]
}

/** Resource types that need no start-up note, because the server emulates them or no handler depends on them. */
const UNREMARKABLE =
  /^AWS::(ApiGatewayV2|CDK|CloudFormation|CloudWatch|DynamoDB|IAM|Logs|SQS)::|Policy$|::(Permission|EventSourceMapping)$/

function chosen(artifacts: Artifact[], stacks: readonly string[]): Artifact[] {
  const ours = artifacts.filter(({ metadata }) => metadata.some(({ type }) => type === API_METADATA))
  if (ours.length === 0) throw new Error('The app has no EndpointApi.')
  const is = (name: string, { id, stackName }: Artifact): boolean => name === id || name === stackName
  const unknown = stacks.find((name) => !ours.some((artifact) => is(name, artifact)))
  if (unknown)
    throw new Error(`No stack ${unknown} has an EndpointApi. These do: ${ours.map(({ id }) => id).join(', ')}.`)
  return ours.filter((artifact) => stacks.length === 0 || stacks.some((name) => is(name, artifact)))
}

function apisOf({ directory, metadata }: Artifact): ApiSpec[] {
  return metadata
    .filter(({ type }) => type === API_METADATA)
    .map(({ path, data }) => {
      const { functions, generated } = data as ApiMetadata
      return { path: path.slice(1), functions, document: join(directory, generated, 'openapi.json') }
    })
}

/** The APIs of an assembly, or of some of its stacks. */
export function readApis(directory: string, stacks: readonly string[] = []): ApiSpec[] {
  return chosen(readArtifacts(directory), stacks).flatMap(apisOf)
}

function tableOf({ name, properties }: Resource): TableSpec {
  const { KeySchema, AttributeDefinitions, GlobalSecondaryIndexes, LocalSecondaryIndexes } = properties as TableSpec
  const bare = ({ IndexName, KeySchema, Projection }: IndexSpec): IndexSpec => ({ IndexName, KeySchema, Projection })
  return {
    TableName: name,
    KeySchema,
    AttributeDefinitions,
    GlobalSecondaryIndexes: GlobalSecondaryIndexes?.map(bare),
    LocalSecondaryIndexes: LocalSecondaryIndexes?.map(bare),
  }
}

/** Keeps the first item for each key, and calls `shadowed` with each of the others. */
function firsts<T>(items: T[], keyOf: (item: T) => string, shadowed?: (item: T) => void): T[] {
  return [...Map.groupBy(items, keyOf).values()].map(([first, ...others]) => {
    for (const other of others) shadowed?.(other)
    return first as T
  })
}

export interface Selection {
  /** The stacks to serve. Default: all. */
  stacks?: readonly string[]
  /** The partition key and any sort key of a table that the app does not define. */
  keys?: readonly string[]
}

/**
 * Reads what the server needs from a cloud assembly. `tableName` gives the first table a fixed name, so that its local
 * data survives changes to the stack's ids.
 */
export function readAssembly(
  directory: string,
  tableName?: string,
  { stacks = [], keys = ['pk', 'sk'] }: Selection = {},
): StackSpec {
  const artifacts = readArtifacts(directory)
  const served = chosen(artifacts, stacks)
  const resources = readResources(artifacts, tableName)
  const inScope = resources.filter(({ artifact }) => stacks.length === 0 || served.includes(artifact))
  const functions = inScope.flatMap((resource) => functionOf(resource, resources) ?? [])
  const isServed = (name: string): boolean => functions.some((spec) => spec.name === name)
  const notes: string[] = []
  const note = (text: string, names: string[]): void => {
    if (names.length > 0) notes.push(`${text}: ${[...new Set(names)].join(', ')}.`)
  }

  const twice: string[] = []
  const ours = routesOf(resources).filter(({ functionName }) => isServed(functionName))
  const routes = firsts(
    ours,
    ({ key }) => shapeOf(key),
    ({ key }) => twice.push(key),
  )
  const consumers = functions.map(({ metadata }) => metadata).filter(({ kind }) => kind === 'consumer')
  firsts(
    consumers,
    ({ name }) => name,
    ({ name }) => twice.push(name),
  )
  note('In more than one API, and served from the first (choose with --stack)', twice)
  note(
    'A local token stands in for the authorizer of',
    routes.filter(({ jwt }) => jwt?.standsIn).map(({ key }) => key),
  )

  const defined = firsts(resources.filter(({ type }) => isTable(type)).map(tableOf), ({ TableName }) => TableName)
  const imported = [...new Set(functions.flatMap(({ environment }) => environment.TABLE_NAME ?? []))].filter(
    (name) => !defined.some(({ TableName }) => TableName === name),
  )
  note(`Not defined in the app, so made with the keys ${keys.join(',')} (change with --keys)`, imported)

  const messaging = messagingOf(resources, functions, note)
  const isScheduled = (name: string): boolean => messaging.schedules.some((schedule) => schedule.name === name)
  const others = inScope.filter(({ name, type }) => !UNREMARKABLE.test(type) && !isServed(name) && !isScheduled(name))
  const counted = [...Map.groupBy(others, ({ type }) => type.replace('AWS::', ''))]
  note(
    'Not served locally',
    counted.map(([type, { length }]) => (length > 1 ? `${type} (${length})` : type)),
  )

  for (const { path, type, data } of served.flatMap(({ metadata }) => metadata))
    if (type === 'aws:cdk:warning' || type === 'aws:cdk:error') notes.push(`${path.slice(1)}: ${data}`)

  const tables = [...defined, ...imported.map((name) => storeTable(name, { pk: keys[0], sk: keys[1] ?? false }))]
  return { apis: served.flatMap(apisOf), functions, routes, tables, ...messaging, notes }
}
