import { hash, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import {
  auditWriteFor,
  ConditionFailedError,
  ConflictError,
  type Item,
  type Key,
  logger,
  ServiceUnavailableError,
  type Write,
} from '../../../middleware/index.ts'
import { newContact } from '../edits.ts'
import { contactKey, contactWrites, fromItem, identityKey, mayHoldFormerIdentity } from '../items.ts'
import type { Contact } from '../schema.ts'
import { store } from '../table.ts'
import type { GoodRow } from './rows.ts'

export interface ImportOptions {
  dryRun: boolean
  msLeft: () => number
  /** A random text from which the contacts' ids are made. Every attempt at one import must give the same. */
  importId?: string
}

/** A row that is a stored contact already. `isFormer`: the contact was found by the row's former identity. */
interface Known {
  contact?: Contact
  isFormer: boolean
}

/** `unsure`: a commit was sent, but no answer confirmed it. A row that was never tried has no outcome. */
export type Outcome = 'created' | 'unsure' | Known

/** Contacts per transaction. Each contact needs four writes, and a transaction allows 100. */
const PER_TRANSACTION = 25
const PER_ROUND = 100

/** Time reserved after the last commit, for expiring the cache and saving the idempotency record. */
const RESERVE_MS = 3000
const CALL_MS = 4000

/**
 * The least time in which a round is started. With less than this, or less than the previous round took, the round
 * would probably time out and leave its rows' outcome unknown.
 */
const ROUND_MS = 500
const PAUSE_MS = 200

/**
 * Stores a file's rows in rounds until the time runs out. It makes the rounds smaller while the database is throttling.
 */
export class Loader {
  readonly outcomes = new Map<GoodRow, Outcome>()
  readonly #importId: string
  readonly #dryRun: boolean
  readonly #stopAt: number

  constructor({ dryRun, msLeft, importId = randomUUID() }: ImportOptions) {
    this.#importId = importId
    this.#dryRun = dryRun
    this.#stopAt = performance.now() + msLeft() - Math.min(RESERVE_MS, msLeft() / 4)
  }

  /**
   * The id of a row's contact, in the form of a random UUID. It is the same in every attempt, which is how a commit
   * whose answer was lost, or whose worker was killed, is told from someone else's contact.
   */
  #idOf({ row }: GoodRow): string {
    return hash('sha256', `${this.#importId}:${row}`).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5')
  }

  get #call(): { timeoutMs: number } {
    return { timeoutMs: Math.min(CALL_MS, this.#stopAt - performance.now()) }
  }

  #isOpen = (row: GoodRow): boolean => (this.outcomes.get(row) ?? 'unsure') === 'unsure'

  /** Returns false if the import was stopped by an error that retrying cannot fix. */
  async load(rows: GoodRow[]): Promise<boolean> {
    let size = PER_ROUND
    let needMs = ROUND_MS
    for (let left = rows; left.length > 0; left = left.filter(this.#isOpen)) {
      if (this.outcomes.size > 0 && this.#call.timeoutMs < needMs) break
      const began = performance.now()
      try {
        await this.#round(left.slice(0, size))
        needMs = Math.min(CALL_MS / 2, Math.max(ROUND_MS, performance.now() - began))
        size = Math.min(PER_ROUND, Math.ceil(size * 1.25))
      } catch (error) {
        // Once some rows may have been stored, return the report rather than an error, so that the caller knows which.
        if (this.outcomes.size === 0) throw error
        if (!(error instanceof ServiceUnavailableError || error instanceof ConflictError)) {
          logger.error('The import stopped early', { error })
          return false
        }
        size = Math.ceil(size / 4)
        logger.warn('The import is slowing down', { error, rowsPerRound: size })
        await sleep(PAUSE_MS)
      }
    }
    return true
  }

  /** Reads the items of the keys that are given, and leaves the places of the others empty. */
  async #read(keys: (Key | undefined)[]): Promise<(Item | undefined)[]> {
    const distinct = [...new Map(keys.flatMap((key) => (key ? [[key.pk + key.sk, key]] : []))).values()]
    const items = distinct.length > 0 ? await store.getMany(distinct, this.#call) : []
    const found = new Map(items.flatMap((item) => (item ? [[item.pk + item.sk, item]] : [])))
    return keys.map((key) => key && found.get(key.pk + key.sk))
  }

  async #round(rows: GoodRow[]): Promise<void> {
    const holders = await this.#read(rows.map(({ input }) => identityKey(input)))
    const formerHolders = await this.#read(
      rows.map(({ former }, at) => (holders[at] ? undefined : former && identityKey(former))),
    )
    const ids = formerHolders.map((former, at) => (former && mayHoldFormerIdentity(former) ? former : holders[at])?.id)
    const isOthers = rows.map((row, at) => ids[at] !== undefined && ids[at] !== this.#idOf(row))
    const contacts = await this.#read(ids.map((id, at) => (isOthers[at] ? contactKey(String(id)) : undefined)))
    for (const [at, row] of rows.entries()) {
      const item = contacts[at]
      if (isOthers[at]) this.outcomes.set(row, { contact: item && fromItem(item), isFormer: !holders[at] })
      else this.outcomes.set(row, ids[at] || this.#dryRun ? 'created' : 'unsure')
    }
    const batches = Map.groupBy(rows.filter(this.#isOpen), (_, index) => Math.floor(index / PER_TRANSACTION))
    const results = await Promise.allSettled([...batches.values()].map((batch) => this.#commit(batch)))
    for (const result of results) if (result.status === 'rejected') throw result.reason
  }

  #writesFor(row: GoodRow): Write[] {
    const after = newContact(row.input, this.#idOf(row))
    return [...contactWrites(undefined, after), auditWriteFor({ after })]
  }

  async #commit(rows: GoodRow[]): Promise<void> {
    try {
      await store.transact(
        rows.flatMap((row) => this.#writesFor(row)),
        this.#call,
      )
      for (const row of rows) this.outcomes.set(row, 'created')
    } catch (error) {
      // Someone has taken one of the keys since they were read. The next round reads them again.
      if (!(error instanceof ConditionFailedError)) throw error
    }
  }
}
