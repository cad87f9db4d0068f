import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { RemovalPolicy, Stack } from 'aws-cdk-lib'
import type { HttpApi, HttpStage, IHttpApi } from 'aws-cdk-lib/aws-apigatewayv2'
import type { Dashboard } from 'aws-cdk-lib/aws-cloudwatch'
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda'
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs'
import { Construct } from 'constructs'
import { SUBSCRIBERS_FILE } from '../../middleware/stores/sqs/deployment.ts'
import type { Alarms } from './alarms.ts'
import { AssemblyNotes } from './assembly-notes.ts'
import { addChecks } from './checks/index.ts'
import { warn } from './checks/report.ts'
import { corsFor } from './cors.ts'
import { Gateway } from './gateway.ts'
import { HandlerFunction } from './handler-function.ts'
import { bundleHandlers, checkUnique, handlerFiles } from './handlers.ts'
import { Messaging } from './messaging/messaging.ts'
import { participantOf, subscribersOf } from './messaging/topology.ts'
import { Monitoring } from './monitoring.ts'
import { headOf, splitRoute } from './names.ts'
import { describeApi } from './openapi.ts'
import { type Options, optionsOf } from './options.ts'
import type { EndpointApiProps } from './props.ts'

/**
 * Turns a folder of `endpoint()` and `consumer()` handlers into a service: a function and a least-privilege policy for
 * each, an HTTP API with the endpoints' routes, a dashboard and alarms.
 * @example new EndpointApi(this, 'Api', { functions: 'functions', authorizer, table })
 */
export class EndpointApi<TApi extends IHttpApi = HttpApi> extends Construct {
  /** The Lambda functions, by handler name. */
  readonly functions: Record<string, LambdaFunction> = {}
  /** The `queue` and `deadLetterQueue` of each subscriber and worker, by handler name. */
  readonly queues: Messaging['queues']
  /** The log group of all the functions, so that one query can follow a correlation id across them. */
  readonly logGroup: LogGroup
  readonly alarms: Alarms
  readonly dashboard: Dashboard
  readonly openApi: object
  readonly #gateway: Gateway | undefined

  constructor(scope: Construct, id: string, props: EndpointApiProps<TApi>) {
    super(scope, id)
    const { serviceName: service = Stack.of(this).stackName, metricsNamespace: namespace = 'middy-aspects' } = props
    const { table, secrets, logicalIds = 'byName', metrics = 'full', corsOrigins = [] } = props
    if (logicalIds !== 'byName' && logicalIds !== 'byRoute')
      throw new Error(`logicalIds is "byName" or "byRoute", not "${logicalIds}".`)
    if (metrics !== 'full' && metrics !== 'lean') throw new Error(`metrics is "full" or "lean", not "${metrics}".`)
    const environment = {
      ...(table && { TABLE_NAME: table.tableName }),
      POWERTOOLS_SERVICE_NAME: service,
      POWERTOOLS_METRICS_NAMESPACE: namespace,
      ...(metrics === 'lean' && { MIDDY_ASPECTS_METRICS: metrics }),
      ...props.environment,
    }
    const options = optionsOf(handlerFiles(props.functions), { ...props, environment })
    const logs = { retention: props.logRetention ?? RetentionDays.ONE_MONTH, removalPolicy: RemovalPolicy.DESTROY }
    const logGroup = new LogGroup(this, 'Logs', logs)
    this.logGroup = logGroup

    const outdir = mkdtempSync(join(tmpdir(), 'middy-aspects-bundles-'))
    try {
      const local = this.node.tryGetContext('middy-aspects:local')
      const recipes = [...options].map(([source, own]) => own.recipe(source, local))
      const bundles = bundleHandlers(recipes, outdir)
      checkUnique(bundles)
      const endpoints = bundles.map(({ description }) => description).filter((one) => one.route !== undefined)
      const info = props.info ?? { title: service, version: '1' }
      const described = describeApi(endpoints, { info, from: props.functions, basePath: props.domain?.mappingKey })
      this.openApi = described.document
      for (const message of described.warnings) warn(this, 'schema', message)
      if (endpoints.length > 0 || props.api || props.domain) {
        const cors = corsOrigins.length > 0 ? corsFor(corsOrigins, endpoints, described.headers) : undefined
        this.#gateway = new Gateway(this, props, { name: service, cors, logs })
      }

      const own = endpoints.map(({ route }) => route)
      const routes = own.flatMap((route) => [route, headOf(route, own) ?? []].flat()).map(splitRoute)
      const participants = bundles.map(participantOf)
      const generated = {
        'openapi.json': this.openApi,
        'routes.json': routes.filter(({ path }) => path),
        [SUBSCRIBERS_FILE]: subscribersOf(participants),
      }
      const notes = new AssemblyNotes(this, props.functions, generated)
      const handlers = bundles.map((bundle) => {
        const { source, description } = bundle
        const lambda = (options.get(source) as Options).lambda(description)
        const handler = notes.add(
          bundle,
          () => new HandlerFunction(this, { bundle, lambda, table, secrets, logicalIds, logGroup }),
        )
        if (description.route !== undefined) this.#http.addRoutes(handler, description, headOf(description.route, own))
        this.functions[description.name as string] = handler.function
        return handler
      })
      this.queues = new Messaging(this, 'Messaging', participants, handlers).queues
      addChecks(this, props.functions, handlers)

      const watched = {
        namespace,
        service,
        handlers,
        queues: this.queues,
        api: this.#gateway?.api,
        environment: { ...environment, ...props.lambda?.environment },
      }
      const monitoring = new Monitoring(this, 'Monitoring', { ...props, ...watched })
      this.alarms = monitoring.alarms
      this.dashboard = monitoring.dashboard
    } finally {
      // Each function has copied its bundle into the cloud assembly by now, unless the app has staging turned off.
      if (!this.node.tryGetContext('aws:cdk:disable-asset-staging')) rmSync(outdir, { recursive: true, force: true })
    }
  }

  get #http(): Gateway {
    if (!this.#gateway) throw new Error(`${this.node.path} has only consumers, so it has no HTTP API.`)
    return this.#gateway
  }

  get api(): TApi {
    return this.#http.api as TApi
  }

  /** The API's URL, without a trailing slash. It uses `domain` if that is set. */
  get url(): string {
    return this.#http.url
  }

  /** The API's default stage. */
  get stage(): HttpStage {
    const { stage } = this.#http
    if (!stage) throw new Error(`The api that ${this.node.path} was given has no default stage in this app.`)
    return stage as HttpStage
  }
}
