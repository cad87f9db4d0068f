import { hash } from 'node:crypto'
import { tableArn } from '../../../middleware/testing/database/iam.ts'
import { type Artifact, assetOf, readJson } from './artifacts.ts'

/** A resource of any stack, with each reference in it replaced by a name. */
export interface Resource<TProperties = unknown> {
  /** A table's or queue's own name, or else the logical id, made unique. `Name.Attribute` stands for an attribute. */
  name: string
  type: string
  /** Its construct's path. */
  path: string
  artifact: Artifact
  properties: TProperties
}

interface Template {
  Parameters?: Record<string, { Default?: unknown }>
  Resources?: Record<string, { Type: string; Properties?: Record<string, unknown> }>
  Outputs?: Record<string, { Value: unknown; Export?: { Name: unknown } }>
}

/** The template of a stack or a nested stack, with what is needed to resolve its references. */
interface Scope {
  artifact: Artifact
  template: Template
  resources: Map<string, Resource>
  nested: Map<string, Scope>
  /** The values of the pseudo parameters, such as `AWS::Region`. */
  pseudo: Record<string, string>
  /** For a nested stack, the value of a parameter that its parent passes in. */
  parameter?(name: string): unknown
}

export const isTable = (type: string): boolean => /^AWS::DynamoDB::(Global)?Table$/.test(type)

export const queueArn = (name: string): string => `arn:aws:sqs:us-east-1:000000000000:${name}`

export const queueUrl = (name: string, origin = 'https://sqs.us-east-1.amazonaws.com'): string =>
  `${origin}/000000000000/${name}`

const QUEUE = 'AWS::SQS::Queue'

/** The same in every run, because resource names may be derived from it. */
function stackIdOf({ stackName }: Artifact, path: string): string {
  const guid = hash('md5', stackName + path).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
  return `arn:aws:cloudformation:us-east-1:000000000000:stack/${stackName}/${guid}`
}

const PSEUDO: Record<string, string> = {
  'AWS::AccountId': '000000000000',
  'AWS::Partition': 'aws',
  'AWS::Region': 'us-east-1',
  'AWS::URLSuffix': 'amazonaws.com',
}

class App {
  readonly scopes: Scope[] = []
  readonly #names = new Set<string>()
  #tableName: string | undefined

  constructor(artifacts: Artifact[], tableName: string | undefined) {
    this.#tableName = tableName
    for (const artifact of artifacts) this.#add(artifact, artifact.templateFile, '/')
  }

  #name(id: string, type: string, properties: Record<string, unknown>, scope: Scope): string {
    const { TableName, QueueName, FifoQueue } = properties
    const queueName = type === QUEUE ? this.resolve(QueueName, scope) : undefined
    const given = isTable(type) ? (this.#tableName ?? TableName) : queueName
    if (isTable(type)) this.#tableName = undefined
    if (typeof given === 'string') return given
    let name = id
    for (let count = 2; this.#names.has(name); count++) name = `${id}-${count}`
    this.#names.add(name)
    return type === QUEUE && FifoQueue ? `${name}.fifo` : name
  }

  #add(artifact: Artifact, file: string, under: string, parameter?: Scope['parameter']): Scope {
    const pseudo = { ...PSEUDO, 'AWS::StackName': artifact.stackName, 'AWS::StackId': stackIdOf(artifact, under) }
    const scope: Scope = {
      artifact,
      template: readJson(file),
      resources: new Map(),
      nested: new Map(),
      pseudo,
      parameter,
    }
    this.scopes.push(scope)
    const paths = Map.groupBy(
      artifact.metadata.filter(({ type, path }) => type === 'aws:cdk:logicalId' && path.startsWith(under)),
      ({ data }) => data,
    )
    for (const [id, { Type: type, Properties: properties = {} }] of Object.entries(scope.template.Resources ?? {})) {
      // A nested stack's resources are listed with its parent's, and may have the same ids.
      const [path = id] = (paths.get(id) ?? []).map((entry) => entry.path).sort((a, b) => a.length - b.length)
      scope.resources.set(id, { name: this.#name(id, type, properties, scope), type, path, artifact, properties })
      const inner =
        type === 'AWS::CloudFormation::Stack' && assetOf(artifact, this.resolve(properties.TemplateURL, scope))
      if (!inner) continue
      const passed = (name: string): unknown => this.resolve(Reflect.get(properties.Parameters ?? {}, name), scope)
      scope.nested.set(id, this.#add(artifact, inner, path.replace(/\.NestedStack\/[^/]+$/, '/'), passed))
    }
    return scope
  }

  #output(scope: Scope | undefined, name: string): unknown {
    return (scope && this.resolve(scope.template.Outputs?.[name]?.Value, scope)) ?? name
  }

  #imported(name: unknown): unknown {
    for (const scope of this.scopes) {
      for (const { Export, Value } of Object.values(scope.template.Outputs ?? {}))
        if (Export && this.resolve(Export.Name, scope) === name) return this.resolve(Value, scope)
    }
    return name
  }

  #attribute(scope: Scope, id: string, attribute: string): unknown {
    if (scope.nested.has(id)) return this.#output(scope.nested.get(id), attribute.replace('Outputs.', ''))
    const { name = id, type = '' } = scope.resources.get(id) ?? {}
    if (type === QUEUE) return attribute === 'Arn' ? queueArn(name) : attribute === 'QueueUrl' ? queueUrl(name) : name
    return isTable(type) && attribute === 'Arn' ? tableArn(name) : `${name}.${attribute}`
  }

  #reference(scope: Scope, id: string): unknown {
    const resource = scope.resources.get(id)
    if (resource) return resource.type === QUEUE ? queueUrl(resource.name) : resource.name
    return scope.parameter?.(id) ?? scope.template.Parameters?.[id]?.Default ?? scope.pseudo[id] ?? id
  }

  resolve(value: unknown, scope: Scope): unknown {
    if (typeof value !== 'object' || value === null) return value
    if (Array.isArray(value)) return value.map((item) => this.resolve(item, scope))
    const entries = Object.entries(value).map(([key, inner]) => [key, this.resolve(inner, scope)])
    const [kind, input] = entries.length === 1 ? (entries[0] as [string, never]) : []
    const [first, second] = [input].flat() as unknown as [never, never]
    switch (kind) {
      case 'Ref':
        return this.#reference(scope, first)
      case 'Fn::Sub':
        return String(first).replace(/\$\{([\w:]+)(?:\.([\w.]+))?\}/g, (_, id: string, attribute?: string) =>
          String(second?.[id] ?? (attribute ? this.#attribute(scope, id, attribute) : this.#reference(scope, id))),
        )
      case 'Fn::GetAtt':
        return this.#attribute(scope, first, second)
      case 'Fn::ImportValue':
        return this.#imported(first)
      case 'Fn::GetStackOutput': {
        const { StackName, OutputName } = first
        return this.#output(
          this.scopes.find(({ artifact }) => artifact.stackName === StackName),
          OutputName,
        )
      }
      case 'Fn::Join':
        return [second].flat().join(first)
      case 'Fn::Split':
        return String(second).split(first)
      case 'Fn::Select':
        return [second].flat()[first] ?? ''
      default:
        return Object.fromEntries(entries)
    }
  }
}

/** @param tableName for the first table, in place of its own name or logical id */
export function readResources(artifacts: Artifact[], tableName?: string): Resource[] {
  const app = new App(artifacts, tableName)
  return app.scopes.flatMap((scope) =>
    [...scope.resources.values()].map((resource) => ({
      ...resource,
      properties: app.resolve(resource.properties, scope),
    })),
  )
}

export function ofType<TProperties>(resources: readonly Resource[], type: string): Resource<TProperties>[] {
  return resources.filter((resource) => resource.type === `AWS::${type}`) as Resource<TProperties>[]
}

/**
 * Finds the resource that a resolved reference points to. The reference may also name one of the resource's attributes.
 */
export function named<TProperties>(
  resources: readonly Resource[],
  reference: unknown,
): Resource<TProperties> | undefined {
  const owner = String(reference).replace(/\.\w+$/, '')
  return resources.find(({ name }) => name === reference || name === owner) as Resource<TProperties> | undefined
}

/** The name of the function that a reference leads to, directly or through an alias or a version. */
export function functionNameOf(resources: readonly Resource[], reference: unknown): string {
  const {
    name = '',
    type = '',
    properties,
  } = named<{ FunctionName: string }>(resources, String(reference).split(':')[0]) ?? {}
  return /::(Alias|Version)$/.test(type) ? functionNameOf(resources, properties?.FunctionName) : name
}
