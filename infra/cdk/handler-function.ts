import { Duration } from 'aws-cdk-lib'
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam'
import { Architecture, Code, Function as LambdaFunction, Runtime, RuntimeFamily } from 'aws-cdk-lib/aws-lambda'
import type { ILogGroup } from 'aws-cdk-lib/aws-logs'
import { Construct } from 'constructs'
import type { HandlerDescription } from '../../middleware/core/description.ts'
import { warn } from './checks/report.ts'
import type { Bundle } from './handlers.ts'
import { idOf, routeIdOf } from './names.ts'
import { networkStatement, tableStatements } from './policy.ts'
import type { EndpointApiProps, LambdaOptions } from './props.ts'
import { secretAccess } from './secrets.ts'

/** Older CDK versions have no constant for this runtime. */
const NODE_24 = Runtime.NODEJS_24_X ?? new Runtime('nodejs24.x', RuntimeFamily.NODEJS, { supportsInlineCode: true })

interface HandlerFunctionProps extends Pick<EndpointApiProps, 'table' | 'secrets' | 'logicalIds'> {
  bundle: Bundle
  lambda: LambdaOptions
  logGroup: ILogGroup
}

/** One handler's Lambda function and IAM role. It is also the scope of an endpoint's routes. */
export class HandlerFunction extends Construct {
  readonly bundle: Bundle
  readonly description: HandlerDescription
  readonly function: LambdaFunction
  readonly environment: Record<string, string>
  readonly logGroup: ILogGroup

  constructor(scope: Construct, { bundle, lambda, table, secrets, logicalIds, logGroup }: HandlerFunctionProps) {
    const { description, directory } = bundle
    const { name, route, summary, middlewares } = description
    const id = route && logicalIds === 'byRoute' ? routeIdOf(route) : idOf(description)
    super(scope, `${id}${route ? 'Endpoint' : 'Consumer'}`)
    this.bundle = bundle
    this.description = description
    this.environment = lambda.environment ?? {}
    this.logGroup = (lambda.logGroup as ILogGroup | undefined) ?? logGroup

    const { timeout = Duration.seconds(10) } = lambda
    const [limit, reason] = route ? [29, 'the gateway waits'] : [900, 'Lambda runs']
    if (!timeout.isUnresolved() && timeout.toSeconds() > limit) {
      throw new Error(`${route ?? name} asks for ${timeout.toSeconds()} s, but ${reason} for ${limit} at most.`)
    }

    // A role of our own, because the usual managed policy may write to every log group in the account.
    const role = lambda.role ?? new Role(this, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') })
    this.logGroup.grantWrite(role)
    const access = secretAccess(this, description, secrets, lambda.environment)
    for (const statement of [...tableStatements(description, table), ...access.statements])
      role.addToPrincipalPolicy(statement)
    if (lambda.vpc) role.addToPrincipalPolicy(networkStatement())

    this.function = new LambdaFunction(this, 'Function', {
      description: summary ?? route ?? name,
      runtime: NODE_24,
      architecture: Architecture.ARM_64,
      memorySize: 512,
      ...lambda,
      environment: { ...lambda.environment, ...access.environment },
      code: Code.fromAsset(directory),
      handler: 'index.handler',
      timeout,
      logGroup: this.logGroup,
      role,
    })

    for (const { warning } of middlewares) {
      const message = warning?.(description)
      if (message) warn(this, 'middleware', `${route ?? name}: ${message}`)
    }
  }
}
