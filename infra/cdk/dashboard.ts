import { Duration } from 'aws-cdk-lib'
import { GraphWidget, type IMetric, type IWidget, MathExpression, Metric } from 'aws-cdk-lib/aws-cloudwatch'
import type { Graph } from '../../middleware/core/description.ts'
import { METRICS, OPERATION_DIMENSION } from '../../middleware/timing/measures.ts'
import type { HandlerFunction } from './handler-function.ts'
import type { SubscriberQueue } from './messaging/subscriber-queue.ts'

/** Where a set of metrics is published: the whole service's, or one operation's. */
interface Series {
  label: string
  namespace: string
  dimensionsMap: Record<string, string>
}

const RECORDS = [METRICS.recordsDone, METRICS.recordsFailed, METRICS.recordsReplayed]
const PERCENTILES = ['p50', 'p99']

function metric(
  { namespace, dimensionsMap }: Series,
  metricName: string,
  statistic: string,
  label = metricName,
): Metric {
  return new Metric({ namespace, metricName, dimensionsMap, statistic, label, period: Duration.minutes(1) })
}

function widget(title: string, left: IMetric[]): IWidget {
  return new GraphWidget({ title, left, width: 6, height: 4, leftYAxis: { min: 0, showUnits: false } })
}

/** A graph that a middleware or the `graphs` prop declares, with a line for each series. */
function declared({ title, metric: name, statistic }: Graph, lines: readonly Series[]): IWidget {
  const line = (series: Series, index: number): IMetric => {
    if (statistic !== 'Percent') return metric(series, name, statistic, series.label)
    const usingMetrics = { [`share${index}`]: metric(series, name, 'Average') }
    return new MathExpression({
      expression: `100 * share${index}`,
      usingMetrics,
      label: series.label,
      period: Duration.minutes(1),
    })
  }
  return widget(`${lines[0]?.label}: ${title}`, lines.map(line))
}

/** The graphs of what `timing` publishes for some handlers, and of what their middlewares declare. */
function row(series: Series, handlers: readonly HandlerFunction[]): IWidget[] {
  const sums = (names: string[]): Metric[] => names.map((name) => metric(series, name, 'Sum'))
  const graphs = handlers.flatMap(({ description }) => description.middlewares).flatMap((one) => one.graphs ?? [])
  const distinct = new Map(graphs.map((graph) => [`${graph.statistic} ${graph.metric}`, graph]))
  const { label } = series
  return [
    widget(`${label}: calls`, [
      metric(series, METRICS.count, 'Sum', 'calls'),
      metric(series, METRICS.coldStart, 'Sum', 'cold starts'),
    ]),
    widget(
      `${label}: latency (ms)`,
      PERCENTILES.map((name) => metric(series, METRICS.latency, name, name)),
    ),
    widget(`${label}: errors`, sums([METRICS.clientError, METRICS.fault, METRICS.outage])),
    ...(handlers.some(({ description }) => !description.route) ? [widget(`${label}: records`, sums(RECORDS))] : []),
    ...[...distinct.values()].map((graph) => declared(graph, [series])),
  ]
}

/**
 * A row of Lambda's own metrics, which are free. It is used if an operation's metric series is not known at synth time.
 */
function lambdaRow({ description: { name }, function: lambda }: HandlerFunction): IWidget[] {
  const series = { label: '', namespace: 'AWS/Lambda', dimensionsMap: { FunctionName: lambda.functionName } }
  return [
    widget(`${name}: calls`, [metric(series, 'Invocations', 'Sum', 'calls')]),
    widget(
      `${name}: duration (ms)`,
      PERCENTILES.map((percentile) => metric(series, 'Duration', percentile, percentile)),
    ),
    widget(
      `${name}: crashes and throttles`,
      ['Errors', 'Throttles'].map((failure) => metric(series, failure, 'Sum')),
    ),
  ]
}

function serviceSeries(environment: Record<string, string>): Series {
  const { POWERTOOLS_METRICS_NAMESPACE: namespace = '', POWERTOOLS_SERVICE_NAME: service = '' } = environment
  return { label: 'all', namespace, dimensionsMap: { service } }
}

function operationSeries({ description, environment }: HandlerFunction): Series | undefined {
  const { name = '', middlewares } = description
  const publishes = middlewares.find((middleware) => middleware.publishes)?.publishes
  if (publishes?.elsewhere || environment.MIDDY_ASPECTS_METRICS === 'lean') return undefined
  const { namespace, dimensionsMap } = serviceSeries(environment)
  return {
    label: name,
    namespace: publishes?.namespace || namespace,
    dimensionsMap: { ...dimensionsMap, [OPERATION_DIMENSION]: publishes?.operation ?? name },
  }
}

/**
 * A row for the whole service, and one for each handler.
 * @param graphs of the handlers' own metrics, each with a line for the service and for every operation
 */
export function dashboardRows(
  environment: Record<string, string>,
  handlers: readonly HandlerFunction[],
  graphs: readonly Graph[] = [],
): IWidget[][] {
  const service = serviceSeries(environment)
  const operations = handlers.map(operationSeries)
  const lines = [service, ...operations.filter((series) => series !== undefined)]
  return [
    [...row(service, handlers), ...graphs.map((graph) => declared(graph, lines))],
    ...handlers.map((handler, index) => (operations[index] ? row(operations[index], [handler]) : lambdaRow(handler))),
  ]
}

/** A row for the queue of each subscriber and worker, from the metrics that SQS publishes at no cost. */
export function queueRows(queues: Record<string, SubscriberQueue>): IWidget[][] {
  const period = Duration.minutes(1)
  return Object.entries(queues).map(([name, { queue, deadLetterQueue }]) => [
    widget(`${name}: queued messages`, [
      queue.metricApproximateNumberOfMessagesVisible({ period, label: 'waiting' }),
      queue.metricApproximateNumberOfMessagesNotVisible({ period, label: 'in flight' }),
    ]),
    widget(`${name}: oldest message (s)`, [queue.metricApproximateAgeOfOldestMessage({ period, label: 'age' })]),
    widget(`${name}: dead letters`, [
      deadLetterQueue.metricApproximateNumberOfMessagesVisible({ period, label: 'dead letters' }),
    ]),
  ])
}
