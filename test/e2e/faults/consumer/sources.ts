// Models of Lambda's pollers. `take` returns a batch or nothing, and `settle` receives the ids that were reported as failed.
// A poison record exhausts its retries at its third failure. Any other record is retried until it succeeds.
import { kinesisEvent, sqsEvent, sqsFifoEvent } from '../../../../middleware/testing/index.ts'

const bodies = (batch) => batch.map(({ body }) => body)
const ids = (batch) => batch.map(({ id }) => id)
const isDead = (record) => record.poison && ++record.failures >= 3
const upTo = (random, most) => 1 + Math.floor(random() * most)

/** Delivers in any order and in any grouping. Some messages are delivered twice, even at the same time. */
function standardQueue(records, random) {
  const visible = records.flatMap((record) => (random() < 0.1 ? [record, record] : [record]))
  return {
    take() {
      const size = Math.min(visible.length, upTo(random, 10))
      const batch = Array.from(
        { length: size },
        () => visible.splice(Math.floor(random() * Math.min(visible.length, 30)), 1)[0],
      )
      return size > 0 ? { batch, event: sqsEvent(bodies(batch), ids(batch)) } : undefined
    },
    settle: (batch, failed) => visible.unshift(...batch.filter((record) => failed.has(record.id) && !isDead(record))),
  }
}

/** Delivers the first messages of a few groups, each group to one poller at a time. Deletes whatever is not reported. */
function fifoQueue(records, random, { hideOrder }) {
  const groups = Map.groupBy(records, ({ account }) => account)
  const busy = new Set()
  return {
    take() {
      const free = [...groups]
        .filter(([name, waiting]) => waiting.length > 0 && !busy.has(name))
        .slice(0, upTo(random, 3))
      const batch = free.flatMap(([name, waiting]) => busy.add(name) && waiting.splice(0, upTo(random, 4)))
      const event = (hideOrder ? sqsEvent : sqsFifoEvent)(
        bodies(batch),
        ids(batch),
        batch.map(({ account }) => account),
      )
      return batch.length > 0 ? { batch, event } : undefined
    },
    settle(batch, failed) {
      for (const [name, taken] of Map.groupBy(batch, ({ account }) => account)) {
        const again = taken.filter(({ id }) => failed.has(id))
        groups.get(name).unshift(...(again[0] && isDead(again[0]) ? again.slice(1) : again))
        busy.delete(name)
      }
    },
  }
}

/**
 * Each account is a shard. Lambda retries a batch from the lowest sequence number reported, and when the retries run out
 * it discards all that is left of the batch. With `bisectBatchOnError` it halves the remainder first, which does not count
 * as a retry, so that only the bad record is discarded. Now and then, a shard is read again from an earlier record.
 */
function stream(records, random, { noBisect }) {
  const shards = [...Map.groupBy(records, ({ account }) => account).values()].map((own) => ({
    records: own,
    checkpoint: 0,
    retries: [],
    isBusy: false,
  }))

  function retriesFor(remainder) {
    if (noBisect || remainder.length === 1) return isDead(remainder[0]) ? [] : [remainder]
    const middle = Math.ceil(remainder.length / 2)
    return [remainder.slice(0, middle), remainder.slice(middle)]
  }

  return {
    take() {
      const shard = shards.find((one) => !one.isBusy && (one.retries.length > 0 || one.checkpoint < one.records.length))
      if (!shard) return undefined
      shard.isBusy = true
      let batch = shard.retries.shift()
      if (!batch) {
        const from = random() < 0.05 ? Math.max(0, shard.checkpoint - 3) : shard.checkpoint
        batch = shard.records.slice(from, from + upTo(random, 10))
        shard.checkpoint = from + batch.length
      }
      return { batch, event: kinesisEvent(bodies(batch), ids(batch)) }
    },
    settle(batch, failed) {
      const shard = shards.find((one) => one.records.includes(batch[0]))
      const first = batch.findIndex(({ id }) => failed.has(id))
      if (first >= 0) shard.retries.unshift(...retriesFor(batch.slice(first)))
      shard.isBusy = false
    },
  }
}

export const SOURCES = { standard: standardQueue, fifo: fifoQueue, kinesis: stream }
