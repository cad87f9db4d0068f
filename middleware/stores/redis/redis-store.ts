import { randomBytes } from 'node:crypto'
import { step } from '../../core/current.ts'
import { positive } from '../../errors/options.ts'
import type { KeyValueStore, StoredRecord } from '../key-value.ts'
import { type CallOptions, type Key, StoreUnavailableError } from '../store.ts'
import { Turns } from '../turns.ts'
import { evaluatorOf, type RedisClient } from './client.ts'
import { decode, encode, keyText } from './records.ts'
import { SCRIPTS } from './scripts.ts'

export interface RedisStoreOptions {
  /** Starts every key, so that services can share a server. Default `middy-aspects:`. */
  prefix?: string
  /** The longest that any call may take, connecting included. Default 1000. */
  timeoutMs?: number
}

type Command = [script: keyof typeof SCRIPTS, key: Key, ...values: unknown[]]

/** Relative, so that the server's clock does not matter, and a little long, for containers whose clocks differ. */
const lifetimeMs = (expiresAt: number): number => Math.max(0, Math.ceil(expiresAt * 1000 - Date.now())) + 1000

function valuesOf(record: StoredRecord): unknown[] {
  return [lifetimeMs(record.expiresAt), encode(record), record.expiresAt, record.attempt ?? '', record.done ?? '']
}

/** A client's error may carry the command, and with it a stored response, which must not reach a log. */
function bare(error: unknown): Error {
  const { name = 'Error', message, code } = Object(error) as NodeJS.ErrnoException
  return Object.assign(new Error(message), { name, code })
}

/**
 * A store for `cache`, `invalidates`, `rateLimit` and `idempotent`, on your own Redis or Valkey client, single or cluster.
 * @example const store = redisStore(new Redis(process.env.REDIS_URL), { prefix: 'orders:' })
 */
export function redisStore(
  client: RedisClient,
  { prefix = 'middy-aspects:', timeoutMs = 1000 }: RedisStoreOptions = {},
): KeyValueStore {
  const evaluate = evaluatorOf(client)
  positive('redisStore: timeoutMs', timeoutMs)
  if (typeof prefix !== 'string' || /[{}]/.test(prefix)) {
    throw new TypeError('redisStore: prefix must be text without braces, which would put every key in one slot.')
  }

  const turns = new Turns()
  const send = async ([script, key, ...values]: Command): Promise<string> =>
    String(await evaluate(SCRIPTS[script], prefix + keyText(key), values.map(String)))

  /** Sends the commands side by side. If they fail, the client may yet deliver them, so `undo` follows. */
  async function sendWithin(leftMs: number, commands: Command[], undo?: Command): Promise<string[]> {
    const timeout = { name: 'TimeoutError', message: 'Redis did not answer in time.' }
    if (leftMs < 1) throw new StoreUnavailableError(bare(timeout), false)
    let timer: NodeJS.Timeout | undefined
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(reject, leftMs, timeout)
    })
    const replies = Promise.all(commands.map(send))
    try {
      return await Promise.race([replies, late])
    } catch (error) {
      // At once, to be ahead of the caller's retry. And after a late reply, as a cluster's client may change the order.
      if (undo) void Promise.allSettled([send(undo), replies.then(() => send(undo))])
      const writes = commands.some(([script]) => script !== 'load' && script !== 'version')
      throw new StoreUnavailableError(bare(error), writes)
    } finally {
      clearTimeout(timer)
    }
  }

  /** One operation, which is one step of a trace. */
  function call(
    operation: keyof KeyValueStore,
    commands: Command[],
    options?: CallOptions,
    undo?: Command,
  ): Promise<string[]> {
    const attributes = {
      'db.system.name': 'redis',
      'db.operation.name': 'EVAL',
      'db.stored_procedure.name': operation,
      ...(commands.length > 1 && { 'db.operation.batch.size': commands.length }),
    }
    return step({ kind: 'store', name: `EVAL ${operation}`, attributes }, () =>
      turns.take(Math.min(timeoutMs, options?.timeoutMs ?? timeoutMs), (leftMs) => sendWithin(leftMs, commands, undo)),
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
      // Nobody would free a lock that is taken after its caller was told that it failed.
      const undo: Command | undefined = claim.done ? undefined : ['release', key, claim.attempt]
      const [stored] = await call('claim', [['claim', key, ...valuesOf(claim), Date.now() / 1000]], options, undo)
      return stored === '1'
    },
    async release(key, attempt, options) {
      await call('release', [['release', key, attempt]], options)
    },
  }
}
