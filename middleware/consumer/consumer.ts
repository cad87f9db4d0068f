import type { Context } from 'aws-lambda'
import { BatchRun } from '../core/batch-run.ts'
import type { AnyMiddleware, EventOf, EventsOf, Handler, Hook, ResultOf, ResultsOf } from '../core/composition.ts'
import type { Middleware } from '../core/define.ts'
import type { ConsumerDescription, ConsumerOptions } from '../core/description.ts'
import { Pipeline } from '../core/pipeline.ts'
import { logging } from '../logging/logging.ts'
import { timing } from '../timing/timing.ts'
import { Batch } from './batch.ts'

/** What a consumer's handler gets: the source's event with this one record in it, and these fields. */
export interface RecordEvent<TRecord = Record<string, unknown>> {
  /** The original record, as the source sent it. */
  record: TRecord
  /** `body` is the record's payload, decoded. */
  input: { body: unknown }
}

/** A Lambda handler that also has middy's methods for adding middlewares and hooks, which run for each record. */
export interface Consumer<TEvent = RecordEvent, TResult = unknown> {
  (event: unknown, context: Context): Promise<unknown>
  readonly description: ConsumerDescription
  use<TFields, TWanted>(middleware: Middleware<TFields, TWanted, TEvent>): Consumer<TEvent & TFields, TResult & TWanted>
  use<M extends AnyMiddleware>(middleware: M): Consumer<TEvent & EventOf<M>, TResult & ResultOf<M>>
  use<const M extends readonly AnyMiddleware[]>(middlewares: M): Consumer<TEvent & EventsOf<M>, TResult & ResultsOf<M>>
  before(hook: Hook<TEvent>): Consumer<TEvent, TResult>
  after(hook: Hook<TEvent>): Consumer<TEvent, TResult>
  onError(hook: Hook<TEvent>): Consumer<TEvent, TResult>
  handler(handler: Handler<TEvent, TResult>): Consumer<TEvent, TResult>
}

/**
 * Defines a handler for a queue, stream, topic, bucket or event bus: a middy chain that runs once for each record and
 * reports the failed records to the source. It already has `logging` and `timing`; adding either yourself replaces the
 * built-in one. Pass the record's type, such as `SQSRecord`, as the type argument to type `event.record`.
 * @example consumer<SQSRecord>({ name: 'shipOrder' }).use(validate({ body: order })).handler(({ input, record }) => …)
 */
export function consumer<TRecord = Record<string, unknown>>(
  options: ConsumerOptions = {},
): Consumer<RecordEvent<TRecord>> {
  const { concurrency = 10, unwrap } = options
  if (unwrap !== undefined && unwrap !== 's3') throw new RangeError(`consumer: unwrap can only be "s3", not ${unwrap}.`)
  if (!Number.isInteger(concurrency) || concurrency < 1) {
    throw new RangeError(`consumer: concurrency must be a whole number above 0, not ${concurrency}.`)
  }
  const description: ConsumerDescription = { ...options, concurrency, middlewares: [] }
  // One metric record stands for the whole invocation, so `timing` runs once for the batch.
  const pipeline = new Pipeline(description, { outer: [logging()], perBatch: [timing()] })
  return pipeline.expose((event, context) =>
    BatchRun.start(pipeline, event, context, (run) => new Batch(run, description).process()),
  ) as Consumer<RecordEvent<TRecord>>
}
