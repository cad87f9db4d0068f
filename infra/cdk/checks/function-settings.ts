// Finds function settings that CDK accepts, but with which a handler or its monitoring cannot work.
import type { HandlerDescription } from '../../../middleware/core/description.ts'
import type { AppResources, Resource } from './app-resources.ts'
import type { Finding } from './report.ts'

export interface FunctionProperties {
  FunctionName?: unknown
  Runtime?: unknown
  Timeout?: number
  ReservedConcurrentExecutions?: number
  Environment?: { Variables?: Record<string, unknown> }
  LoggingConfig?: { ApplicationLogLevel?: string; LogGroup?: unknown }
  VpcConfig?: { SubnetIds?: unknown[] }
  Layers?: unknown[]
  DeadLetterConfig?: unknown
  DurableConfig?: unknown
  TenancyConfig?: unknown
}

type Lambda = Resource<FunctionProperties>

const OLDEST_NODE = 22
const MAX_ENVIRONMENT_BYTES = 4096

function* runtimeFindings({ route }: HandlerDescription, properties: FunctionProperties): Generator<Finding> {
  const { Runtime, DurableConfig, TenancyConfig, Environment } = properties
  // A `provided` runtime can get Node from a layer.
  if (typeof Runtime === 'string' && !/^(nodejs|provided)/.test(Runtime))
    yield ['error', `has the runtime ${Runtime}, which cannot run JavaScript. Remove lambda.runtime.`]
  if (Number(/^nodejs(\d+)/.exec(String(Runtime))?.[1]) < OLDEST_NODE)
    yield ['function', `has the runtime ${Runtime}, but middy-aspects needs Node ${OLDEST_NODE} or later.`]
  if (DurableConfig)
    yield [
      'error',
      "has a durableConfig, but only a handler of AWS's durable execution SDK can run with one. Remove it.",
    ]
  if (TenancyConfig && route)
    yield [
      'function',
      'has a tenancyConfig, but an HTTP API cannot pass a tenant id, so every request to its route fails.',
    ]

  // A value that only the deployment knows counts as empty, so this is a lower bound.
  const text = Object.entries(Environment?.Variables ?? {})
    .flat()
    .filter((part) => typeof part === 'string')
  const bytes = Buffer.byteLength(text.join(''))
  if (bytes > MAX_ENVIRONMENT_BYTES) {
    const risk = `has ${bytes} bytes of environment variables, and Lambda allows ${MAX_ENVIRONMENT_BYTES}.`
    yield ['error', `${risk} Move large values into a file or an SSM parameter.`]
  }
}

/** Metrics, and the alarms for bugs and outages, are made from records in the function's log. */
function* metricFindings({ construct, properties }: Lambda, app: AppResources): Generator<Finding> {
  const silence = 'Its metrics are lost, and the bug and outage alarms stay silent.'
  const { ApplicationLogLevel: level = '', LogGroup } = properties.LoggingConfig ?? {}
  if (['WARN', 'ERROR', 'FATAL'].includes(level)) {
    const risk = `has the application log level ${level}. Lambda treats metric records as INFO and filters them out.`
    yield [
      'metrics',
      `${risk} ${silence} Remove applicationLogLevelV2, and set the variable POWERTOOLS_LOG_LEVEL instead.`,
    ]
  }
  const variables = properties.Environment?.Variables ?? {}
  const disabledBy = 'POWERTOOLS_METRICS_DISABLED' in variables ? 'POWERTOOLS_METRICS_DISABLED' : 'POWERTOOLS_DEV'
  if (/^(1|y|yes|t|true|on)$/i.test(String(variables[disabledBy])))
    yield ['metrics', `has ${disabledBy} set. ${silence} Remove the variable.`]
  const group = app.referredTo<{ LogGroupClass?: string }>('Logs::LogGroup', LogGroup, construct)
  const { LogGroupClass = 'STANDARD' } = group?.properties ?? {}
  if (LogGroupClass !== 'STANDARD') {
    const risk = `logs to a group of the class ${LogGroupClass}, which has neither embedded metrics nor metric filters.`
    yield ['metrics', `${risk} ${silence} Use the standard class.`]
  }
}

/** A function in a VPC reaches AWS services only through a NAT or a VPC endpoint. */
function* networkFindings(
  handler: HandlerDescription,
  { construct, properties }: Lambda,
  app: AppResources,
): Generator<Finding> {
  const subnets = [properties.VpcConfig?.SubnetIds ?? []]
    .flat()
    .map((id) => app.referredTo<{ Tags?: unknown }>('EC2::Subnet', id, construct))
  const tags = subnets.map((subnet) => JSON.stringify(subnet?.properties.Tags ?? ''))
  // CDK tags each subnet that it makes with its type. An isolated subnet to which a route was added may have a way out.
  const hasRoute = subnets.some((subnet) =>
    subnet?.construct.node.scope?.node.children.some(
      (child) => Reflect.get(child, 'cfnResourceType') === 'AWS::EC2::Route',
    ),
  )
  const all = (type: string): boolean => tags.length > 0 && tags.every((text) => text.includes(`"Value":"${type}"`))
  if (!all('Public') && !(all('Isolated') && !hasRoute)) return

  const declarations = [handler, ...handler.middlewares]
  const services = new Set<string>(
    handler.middlewares.flatMap(({ secrets = [] }) => secrets.map(({ service }) => service)),
  )
  if (declarations.some(({ table }) => table?.length) && properties.Environment?.Variables?.TABLE_NAME)
    services.add('dynamodb')
  const endpoints = JSON.stringify(
    app.all<{ ServiceName: unknown }>('EC2::VPCEndpoint').map((one) => one.properties.ServiceName),
  )
  for (const service of services) {
    if (endpoints.includes(`.${service}"`)) continue
    const risk = `calls ${service} from subnets without a NAT gateway, so those calls time out.`
    yield ['network', `${risk} Add a VPC endpoint for ${service}, or use subnets of the type PRIVATE_WITH_EGRESS.`]
  }
}

export function* functionFindings(handler: HandlerDescription, lambda: Lambda, app: AppResources): Generator<Finding> {
  const findings = [
    ...runtimeFindings(handler, lambda.properties),
    ...metricFindings(lambda, app),
    ...networkFindings(handler, lambda, app),
  ]
  for (const [kind, message] of findings) yield [kind, `${handler.name} ${message}`]
}
