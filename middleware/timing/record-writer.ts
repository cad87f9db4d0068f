import { isOn, serviceName, writeLine } from '../output.ts'
import { Lru } from '../stores/lru.ts'
import { OPERATION_DIMENSION } from './measures.ts'
import { isLean, type MetricRecord } from './record.ts'

/**
 * Writes the record that Powertools' Metrics would, unless the user brings an instance. Records with the same operation
 * and metric names differ only in their numbers, so each kind is laid out once.
 */
export class RecordWriter {
  readonly #layouts = new Lru<string>(200)
  readonly #namespace: string
  readonly #disabled: boolean = isOn(
    'POWERTOOLS_METRICS_DISABLED' in process.env ? 'POWERTOOLS_METRICS_DISABLED' : 'POWERTOOLS_DEV',
  )

  constructor(namespace: string | undefined) {
    this.#namespace = namespace || process.env.POWERTOOLS_METRICS_NAMESPACE || 'middy-aspects'
  }

  write(record: MetricRecord): void {
    if (this.#disabled) return
    let kind = record.operation
    let values = ''
    // Names and ids hold nothing that JSON would escape.
    for (const [name, unit, value] of record.measures) {
      kind += ` ${name}:${unit}`
      values += `,"${name}":${value}`
    }
    const layout = this.#layouts.get(kind) ?? this.#layOut(kind, record)
    const metadata = `"correlationId":"${record.correlationId}","status":"${record.status}"`
    writeLine(process.stdout, `{"_aws":{"Timestamp":${Date.now()},${layout},${metadata}${values}}`)
  }

  #layOut(kind: string, { operation, measures }: MetricRecord): string {
    const Dimensions = isLean() ? [['service']] : [['service', OPERATION_DIMENSION], ['service']]
    const Metrics = measures.map(([Name, Unit]) => ({ Name, Unit }))
    const directives = JSON.stringify([{ Namespace: this.#namespace, Dimensions, Metrics }])
    const dimensions = JSON.stringify({ service: serviceName(), [OPERATION_DIMENSION]: operation }).slice(1, -1)
    const layout = `"CloudWatchMetrics":${directives}},${dimensions}`
    this.#layouts.set(kind, layout)
    return layout
  }
}
