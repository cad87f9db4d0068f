import { randomUUID } from 'node:crypto'
import type { TableAccess } from '../core/description.ts'
import { ConflictError, UnprocessableContentError } from '../errors/classes.ts'
import type { Claim, KeyValueStore } from '../stores/key-value.ts'
import { pack, unpack } from '../stores/pack.ts'
import { epochSeconds, type Key } from '../stores/store.ts'
import type { RunningTransaction } from '../transactional/transaction.ts'

export const IDEMPOTENCY_ACCESS: TableAccess[] = [
  { actions: ['GetItem', 'PutItem', 'DeleteItem'], keys: ['idempotency#*'] },
]

/** What an earlier attempt stored. `result` is missing while it is in progress, or if its response was too large. */
export interface EarlierAttempt {
  samePayload: boolean
  done: boolean
  result?: { response: unknown }
}

/**
 * An attempt's id starts with a prefix that says which tenants were part of its key. The oldest records have none: their
 * keys held no tenant at all.
 */
export const ID_PREFIX = {
  /** The token's tenant claims, `scope`, and a `call.tenant` that a middleware set. */
  withTenant: 't-',
  /** Those, and Lambda's `context.tenantId`. */
  withLambdaTenant: 't-l-',
} as const

/** A key under which an older release would have stored the same request. It is read, but never written. */
export interface FormerKey {
  key: string
  /** A record whose id has this prefix is newer. It belongs to a request that really has no such tenant. */
  unlessPrefix: string
}

export interface AttemptOptions {
  key: string
  formerKeys: readonly FormerKey[]
  /** The payload's fingerprint, followed by any other that a stored record may have for the same payload. */
  fingerprints: readonly string[]
  recordMs: number
  lockMs: number
}

export function inProgressError(): ConflictError {
  return new ConflictError('A request with this idempotency key is in progress. Try again shortly.', {
    headers: { 'retry-after': '1' },
  })
}

export function reusedKeyError(): UnprocessableContentError {
  return new UnprocessableContentError('This idempotency key was used for a different request.')
}

/** Throws unless the earlier attempt had the same payload and has finished. */
export function checkReplayable({ samePayload, done }: EarlierAttempt): void {
  if (!samePayload) throw reusedKeyError()
  if (!done) throw inProgressError()
}

const epochSecondsIn = (fromNowMs: number): number => epochSeconds(Date.now() + fromNowMs)

const recordKey = (key: string): Key => ({ pk: `idempotency#${key}`, sk: 'record' })

/** One attempt at one idempotency key. */
export class Attempt {
  readonly #store: KeyValueStore
  readonly #key: Key
  readonly #options: AttemptOptions
  readonly #id: string = ID_PREFIX.withLambdaTenant + randomUUID()
  #reservedUntil: number | undefined

  constructor(store: KeyValueStore, options: AttemptOptions) {
    this.#store = store
    this.#key = recordKey(options.key)
    this.#options = options
  }

  #claim(done: boolean, expiresAt: number): Claim {
    return { fingerprint: this.#options.fingerprints[0], attempt: this.#id, expiresAt, done }
  }

  /** The record of a finished attempt, with its response if that is small enough to keep. */
  record(result: { response: unknown } | undefined): Claim {
    const expiresAt = this.#reservedUntil ?? epochSecondsIn(this.#options.recordMs)
    return { ...this.#claim(true, expiresAt), response: result && pack(result.response) }
  }

  /** Stores the record as part of the commit, which fails if another attempt holds the key. */
  saveIn(transaction: RunningTransaction, record: Claim): void {
    transaction.claim(this.#key, record, { onFailure: inProgressError })
  }

  /** Whether the transaction now holds the key. Undefined on a database that holds no locks. */
  reserveIn(transaction: RunningTransaction): Promise<boolean> | undefined {
    // The record will get the same expiry, so that storing it changes no index. The commit comes within `lockMs`.
    const expiresAt = epochSecondsIn(this.#options.recordMs + this.#options.lockMs)
    const reserved = transaction.reserve(this.#key, this.#claim(false, expiresAt))
    if (reserved) this.#reservedUntil = expiresAt
    return reserved
  }

  async save(record: Claim): Promise<void> {
    if (!(await this.#store.claim(this.#key, record))) throw inProgressError()
  }

  /** Takes the key until the function's timeout, or returns the attempt that holds it. */
  async lock(): Promise<EarlierAttempt | undefined> {
    const former = await this.#loadFormer()
    const lock = this.#claim(false, epochSecondsIn(this.#options.lockMs))
    if (former || (await this.#store.claim(this.#key, lock))) return former
    // If the record has gone since, the attempt that held the key has only just failed.
    return (await this.#load(this.#key)) ?? { samePayload: true, done: false }
  }

  /** Frees this attempt's own lock. A finished record stays, even if the reply to its write was lost. */
  release(): Promise<void> {
    return this.#store.release(this.#key, this.#id)
  }

  async earlier(): Promise<EarlierAttempt | undefined> {
    const [former, own] = await Promise.all([this.#loadFormer(), this.#load(this.#key)])
    return own ?? former
  }

  /** An older release's record must still replay, or a retry across the upgrade would write twice. */
  async #loadFormer(): Promise<EarlierAttempt | undefined> {
    const loads = this.#options.formerKeys.map(({ key, unlessPrefix }) => this.#load(recordKey(key), unlessPrefix))
    // A record for another payload may be another tenant's.
    return (await Promise.all(loads)).find((earlier) => earlier?.samePayload)
  }

  async #load(key: Key, unlessPrefix?: string): Promise<EarlierAttempt | undefined> {
    const record = await this.#store.load(key)
    if (!record || record.expiresAt <= Date.now() / 1000) return undefined
    if (unlessPrefix && String(record.attempt).startsWith(unlessPrefix)) return undefined
    return {
      samePayload: this.#options.fingerprints.includes(record.fingerprint as string),
      done: record.done === true,
      result: record.response === undefined ? undefined : { response: unpack(record.response) },
    }
  }
}
