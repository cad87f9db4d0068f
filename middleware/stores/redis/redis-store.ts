import { randomBytes } from 'node:crypto'
import { step } from '../../core/current.ts'
import { positive } from '../../errors/options.ts'
import type { KeyValueStore, StoredRecord } from '../key-value.ts'
import type { CallOptions } from '../store.ts'
import { Turns } from '../turns.ts'
import type { RedisClient } from './client.ts'
import { decode, encode } from './records.ts'
import { type Command, createSender, type SendOptions } from './sender.ts'

export interface RedisStoreOptions {
  /** The prefix of every key, so that several services can share a server. Default `middy-aspects:`. */
  prefix?: string
  /** The longest that any call may take, connecting included. Default 1000. */
  timeoutMs?: number
}

/**
 * A key's TTL. It is relative, so the server's clock does not matter, and has an extra second to allow for clock
 * differences between containers.
 */
const lifetimeMs = (expiresAt: number): number => Math.max(0, Math.ceil(expiresAt * 1000 - Date.now())) + 1000

function valuesOf(record: StoredRecord): unknown[] {
  return [lifetimeMs(record.expiresAt), encode(record), record.expiresAt, record.attempt ?? '', record.done ?? '']
}

/**
 * A store for `cache`, `invalidates`, `rateLimit` and `idempotent`, on your own Redis or Valkey client, single or cluster.
 * @example const store = redisStore(new Redis(process.env.REDIS_URL), { prefix: 'orders:' })
 */
export function redisStore(
  client: RedisClient,
  { prefix = 'middy-aspects:', timeoutMs = 1000 }: RedisStoreOptions = {},
): KeyValueStore {
  const send = createSender(client, prefix)
  positive('redisStore: timeoutMs', timeoutMs)
  if (typeof prefix !== 'string' || /[{}]/.test(prefix)) {
    throw new TypeError('redisStore: prefix must be text without braces, which would put every key in one slot.')
  }

  const turns = new Turns()

  /** Runs one operation. Tracing sees it as one step. */
  function call(
    operation: keyof KeyValueStore,
    commands: Command[],
    options?: CallOptions,
    sendOptions: SendOptions = {},
  ): Promise<string[]> {
    const attributes = {
      'db.system.name': 'redis',
      'db.operation.name': 'EVAL',
      'db.stored_procedure.name': operation,
      ...(commands.length > 1 && { 'db.operation.batch.size': commands.length }),
    }
    return step({ kind: 'store', name: `EVAL ${operation}`, attributes }, () =>
      turns.take(Math.min(timeoutMs, options?.timeoutMs ?? timeoutMs), (leftMs) => send(leftMs, commands, sendOptions)),
    )
  }

  return {
    load: async (key, options) => decode((await call('load', [['load', key]], options))[0]),
    async save(key, record, options) {
      await call('save', [['save', key, ...valuesOf(record)]], options)
    },
    async versions(tags, key, options) {
      const commands = tags.map((tag): Command => ['version', tag, randomBytes(9).toString('base64url')])
      if (key) commands.push(['load', key])
      const replies = commands.length > 0 ? await call('versions', commands, options) : []
      return { versions: replies.slice(0, tags.length), record: decode(replies[tags.length]) }
    },
    async renew(tag, options) {
      await call('renew', [['renew', tag]], options)
    },
    async increment(key, expiresAt, options) {
      const [total] = await call('increment', [['increment', key, lifetimeMs(expiresAt)]], options)
      return Number(total)
    },
    async claim(key, claim, options) {
      // A lock that arrives after its call has failed must be released, or it would block retries until it expires.
      const undo: Command | undefined = claim.done ? undefined : ['release', key, claim.attempt]
      const command: Command = ['claim', key, ...valuesOf(claim), Date.now() / 1000]
      // The record of a handler that has already run is worth waiting for, and so is a release.
      const [stored] = await call('claim', [command], options, { undo, ignoresOutage: claim.done })
      return stored === '1'
    },
    async release(key, attempt, options) {
      await call('release', [['release', key, attempt]], options, { ignoresOutage: true })
    },
  }
}
