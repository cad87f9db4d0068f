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

/** What an earlier attempt left. `result` is missing while it is in flight, or if it could not be kept. */
export interface EarlierAttempt {
  samePayload: boolean
  done: boolean
  result?: { response: unknown }
  /** Its key was made without regard to the caller's tenant. */
  anyTenant?: boolean
}

export interface Lifetimes {
  recordMs: number
  lockMs: number
}

/** Starts the id of each attempt whose key holds the caller's tenant, if there is one. Format 1 has bare ids too. */
const TENANT_AWARE = 't-'

function inFlightError(): ConflictError {
  return new ConflictError('A request with this idempotency key is in progress. Try again shortly.', {
    headers: { 'retry-after': '1' },
  })
}

export function reusedKeyError(): UnprocessableContentError {
  return new UnprocessableContentError('This idempotency key was used for a different request.')
}

/** Throws unless the earlier attempt was for the same thing, and is done. */
export function checkRepeats({ samePayload, done }: EarlierAttempt): void {
  if (!samePayload) throw reusedKeyError()
  if (!done) throw inFlightError()
}

/** One attempt at one idempotency key. */
export class Attempt {
  readonly #store: KeyValueStore
  readonly #key: Key
  readonly #fingerprints: readonly string[]
  readonly #lifetimes: Lifetimes
  readonly #id: string = TENANT_AWARE + randomUUID()

  /** @param fingerprints the payload's, followed by any other that a stored record may have for it */
  constructor(store: KeyValueStore, key: string, fingerprints: readonly string[], lifetimes: Lifetimes) {
    this.#store = store
    this.#key = { pk: `idempotency#${key}`, sk: 'record' }
    this.#fingerprints = fingerprints
    this.#lifetimes = lifetimes
  }

  #claim(done: boolean, lastsMs: number): Claim {
    return {
      fingerprint: this.#fingerprints[0],
      attempt: this.#id,
      expiresAt: epochSeconds(Date.now() + lastsMs),
      done,
    }
  }

  /** The record of a finished attempt, with its result if that can be kept. */
  record(result: { response: unknown } | undefined): Claim {
    return { ...this.#claim(true, this.#lifetimes.recordMs), response: result && pack(result.response) }
  }

  /** Stores the record as part of the commit, which fails if another attempt holds the key. */
  saveIn(transaction: RunningTransaction, record: Claim): void {
    transaction.claim(this.#key, record, { onFailure: inFlightError })
  }

  async save(record: Claim): Promise<void> {
    if (!(await this.#store.claim(this.#key, record))) throw inFlightError()
  }

  /** Takes the key for a while, or tells what holds it. */
  async lock(): Promise<EarlierAttempt | undefined> {
    if (await this.#store.claim(this.#key, this.#claim(false, this.#lifetimes.lockMs))) return undefined
    // If it has gone since, its holder has only just failed.
    return (await this.earlier()) ?? { samePayload: true, done: false }
  }

  /** Frees this attempt's own lock. A finished record stays, even if we never heard that it was stored. */
  release(): Promise<void> {
    return this.#store.release(this.#key, this.#id)
  }

  async earlier(): Promise<EarlierAttempt | undefined> {
    const record = await this.#store.load(this.#key)
    if (!record || record.expiresAt <= Date.now() / 1000) return undefined
    return {
      samePayload: this.#fingerprints.includes(record.fingerprint as string),
      done: record.done === true,
      result: record.response === undefined ? undefined : { response: unpack(record.response) },
      anyTenant: !String(record.attempt).startsWith(TENANT_AWARE),
    }
  }
}
