import type { IHttpApi } from 'aws-cdk-lib/aws-apigatewayv2'
import { AlarmStatusWidget, Dashboard } from 'aws-cdk-lib/aws-cloudwatch'
import { CfnQueryDefinition } from 'aws-cdk-lib/aws-logs'
import { Construct } from 'constructs'
import type { Graph } from '../../middleware/core/description.ts'
import { type Alarms, addAlarms, notify } from './alarms.ts'
import { dashboardRows, queueRows } from './dashboard.ts'
import type { HandlerFunction } from './handler-function.ts'
import type { SubscriberQueue } from './messaging/subscriber-queue.ts'

interface MonitoringProps {
  namespace: string
  service: string
  /** The environment that all functions share. It names the namespace and the service of their metrics. */
  environment: Record<string, string>
  handlers: readonly HandlerFunction[]
  api?: IHttpApi
  /** By the name of the subscriber or worker. */
  queues: Record<string, SubscriberQueue>
  graphs?: readonly Graph[]
  alarmEmail?: string
}

const QUERIES = {
  'slowest calls':
    'fields @timestamp, loggedApiName, status, duration, correlationId | filter ispresent(executionPoint) and ispresent(duration) | sort duration desc | limit 50',
  errors:
    'fields @timestamp, loggedApiName, status, message, error.name, error.message, error.stack, correlationId | filter level = "ERROR" | sort @timestamp desc | limit 100',
  'one correlation id':
    'fields @timestamp, level, message, @message | filter correlationId = "PASTE-THE-ID-HERE" | sort @timestamp asc',
}

/** A dashboard, alarms and saved log queries. */
export class Monitoring extends Construct {
  readonly alarms: Alarms
  readonly dashboard: Dashboard

  constructor(scope: Construct, id: string, props: MonitoringProps) {
    super(scope, id)
    const { service, environment, handlers, queues, graphs, alarmEmail } = props
    const logGroups = [...new Set(handlers.map(({ logGroup }) => logGroup))]
    this.alarms = addAlarms(this, { ...props, logGroups, queues: Object.values(queues) })
    if (alarmEmail) notify(this, this.alarms, alarmEmail)

    const status = new AlarmStatusWidget({ title: service, alarms: Object.values(this.alarms), width: 24, height: 3 })
    const widgets = [[status], ...dashboardRows(environment, handlers, graphs), ...queueRows(queues)]
    this.dashboard = new Dashboard(this, 'Dashboard', { widgets })

    const logGroupNames = logGroups.map(({ logGroupName }) => logGroupName)
    for (const [title, queryString] of Object.entries(QUERIES)) {
      new CfnQueryDefinition(this, title, { name: `${service}/${title}`, queryString, logGroupNames })
    }
  }
}
