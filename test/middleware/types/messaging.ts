// Compiled, not run, by types.check.ts.
import * as z from 'zod'
import * as m from '../../../middleware/index.ts'
import { localEvents } from '../../../middleware/testing/index.ts'

const store = m.dynamoStore()
const placed = m.topic('placed', z.object({ id: z.string(), cents: z.string().transform(Number) }))
const report = m.job('report', { input: z.object({ year: z.int() }), result: z.object({ text: z.string() }) })

m.endpoint('POST /orders')
  .use([m.transactional({ store }), m.outbox(placed, report)])
  .handler(() => {
    placed.publish({ id: '1', cents: '12' })
    // @ts-expect-error a publisher gives the schema's input
    placed.publish({ id: '1', cents: 12 })
    // @ts-expect-error the year is missing
    report.start({})
    return report.start({ year: 2026 })
  })

const ship = m
  .consumer({ name: 'ship' })
  .use(m.subscribe(placed))
  .use([m.transactional({ store }), m.idempotent({ store })])
  .handler(({ input }) => {
    input.body.cents satisfies number
    // @ts-expect-error the topic has no such field
    input.body.email
  })

const build = m
  .consumer({ name: 'build' })
  .use([m.transactional({ store }), m.worker(report, { onEnd: ({ input }) => input.year satisfies number })])
build.handler(async ({ input, job }) => {
  await job.report({ attempt: job.attempt })
  return { text: input.body.year.toFixed() }
})
// @ts-expect-error the result must fit its schema
build.handler(() => ({ text: 7 }))
// @ts-expect-error a job is not a topic
m.subscribe(report)

const events = localEvents({ subscribers: [ship, build] })
events.published(placed) satisfies { id: string }[]
events.published(report) satisfies { year: number }[]
