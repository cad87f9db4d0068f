import type { Call } from '../core/call.ts'
import { defineMiddleware, type Middleware } from '../core/define.ts'
import type { Description } from '../core/description.ts'
import type { HttpEvent } from '../events/http/event.ts'
import type { KeyValueStore } from '../stores/key-value.ts'
import { isTable, keyValueOf } from '../stores/ports.ts'
import { OPTIONAL_CALL, type Store } from '../stores/store.ts'
import { count } from '../timing/measures.ts'
import { inTransaction } from '../transactional/transaction.ts'
import { type Tags, tagKey, tagsFor } from './tags.ts'

export interface InvalidatesOptions<TEvent = HttpEvent> {
  tags: Tags<TEvent>
  store: Store | KeyValueStore
}

const FAILED_METRIC = 'InvalidationFailed'

/**
 * Expires the cached responses that have these tags, in every container. It does so after a successful write, and
 * before the response is sent.
 * @example invalidates({ tags: ['orders'], store })
 */
export function invalidates<TEvent = HttpEvent>({
  tags,
  store,
}: InvalidatesOptions<TEvent>): Middleware<unknown, unknown, TEvent> {
  const versions = keyValueOf('invalidates', store)
  if (typeof tags !== 'function' && !tags?.length) throw new TypeError('invalidates needs at least one tag.')
  const description: Description = {
    name: 'invalidates',
    // On a plain chain, `idempotent` can replay a request before this middleware has started. The replay must still
    // expire the tags.
    joinsLate: true,
    table: isTable(store) ? [{ actions: ['UpdateItem'], keys: ['tag#*'] }] : undefined,
    graphs: [{ title: 'failed invalidations', metric: FAILED_METRIC, statistic: 'Sum' }],
  }
  return defineMiddleware(description, (call: Call<TEvent>) => {
    let done = false
    async function expire(): Promise<void> {
      if (done) return
      done = true
      try {
        const renewals = tagsFor(tags, call.event).map((tag) => versions.renew(tagKey(tag), OPTIONAL_CALL))
        for (const result of await Promise.allSettled(renewals)) if (result.status === 'rejected') throw result.reason
      } catch (error) {
        // Do not throw: the write has happened, so the client must still get its success response.
        call.log('error', 'Cache tags could not be expired; entries may be stale until their TTL', { error })
        count(FAILED_METRIC)
      }
    }
    const after = (): unknown => call.succeeded && !inTransaction(call) && expire()
    return {
      after,
      skipped: (handled) => handled && after(),
      afterCommit: expire,
      afterReplay: expire,
      commitInDoubt: expire,
    }
  })
}
