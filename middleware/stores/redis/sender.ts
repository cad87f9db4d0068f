import { randomUUID } from 'node:crypto'
import { type Key, StoreUnavailableError } from '../store.ts'
import { evaluatorOf, type RedisClient, reconnect } from './client.ts'
import { OutageDetector } from './outage.ts'
import { keyText } from './records.ts'
import { SCRIPTS } from './scripts.ts'

export type Command = [script: keyof typeof SCRIPTS, key: Key, ...values: unknown[]]

export interface SendOptions {
  /** Sent after a failure, because the client may still deliver the commands. */
  undo?: Command
  /** Send the commands even during an outage, so that the client can deliver them once it has reconnected. */
  ignoresOutage?: boolean
}

/** Sends commands side by side, and returns their replies within `leftMs` or rejects with a `StoreUnavailableError`. */
export type Sender = (leftMs: number, commands: Command[], options: SendOptions) => Promise<string[]>

const TIMEOUT = { name: 'TimeoutError', message: 'Redis did not answer in time.' }
const SKIPPED = { name: 'CircuitOpenError', message: 'Redis has been failing, and is skipped until a probe succeeds.' }
const MAX_MISSED_INVALIDATIONS = 1000

/** A client's error may carry the command, and with it a stored response, which must not reach a log. */
function withoutCommand(error: unknown): Error {
  const { name = 'Error', message, code } = Object(error) as NodeJS.ErrnoException
  return Object.assign(new Error(message), { name, code })
}

/** The server has been demoted to a replica. Redis 6 puts this code in the middle of a script's error. */
const isReadOnly = (error: unknown): boolean => /\bREADONLY\b/.test(String(Object(error).message))

export function createSender(client: RedisClient, prefix: string): Sender {
  const evaluate = evaluatorOf(client)
  /** Invalidations that failed or were skipped, by key. Sending one late or twice only costs a cache miss. */
  const missedInvalidations = new Map<string, Command>()

  const outage = new OutageDetector(() => {
    // These go first, so that no call reads a stale entry once the circuit closes.
    resendInvalidations()
    // The probe deletes a key that does not exist, which a replica refuses. Random keys reach every shard of a cluster.
    return send(['renew', { pk: 'probe', sk: randomUUID() }]).catch((error) => {
      if (isReadOnly(error)) reconnect(client)
      throw error
    })
  })

  function noteMissed(command: Command): void {
    const [script, key] = command
    if (script === 'renew' && missedInvalidations.size < MAX_MISSED_INVALIDATIONS) {
      missedInvalidations.set(keyText(key), command)
    }
  }

  function resendInvalidations(): void {
    const commands = [...missedInvalidations.values()]
    missedInvalidations.clear()
    for (const command of commands) send(command).catch(() => noteMissed(command))
  }

  async function send([script, key, ...values]: Command): Promise<string> {
    return String(await evaluate(SCRIPTS[script], prefix + keyText(key), values.map(String)))
  }

  function noteFailure(error: unknown): void {
    // Other errors come back at once, so skipping Redis would save nothing.
    if (error === TIMEOUT) outage.recordTimeout()
    else if (isReadOnly(error) && !outage.isOpen) {
      // A replica still answers reads, which would be stale because invalidations fail.
      outage.open()
      reconnect(client)
    }
  }

  return async (leftMs, commands, { undo, ignoresOutage }) => {
    const deadline = performance.now() + leftMs
    if (outage.isOpen && leftMs >= 1) await outage.probeIfDue(leftMs)
    const isSkipped = outage.isOpen && !ignoresOutage
    if (isSkipped || leftMs < 1) {
      commands.forEach(noteMissed)
      throw new StoreUnavailableError(withoutCommand(isSkipped ? SKIPPED : TIMEOUT), false)
    }

    let timer: NodeJS.Timeout | undefined
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(reject, Math.max(1, deadline - performance.now()), TIMEOUT)
    })
    const replies = Promise.all(commands.map(send))
    try {
      const result = await Promise.race([replies, timeout])
      outage.recordSuccess()
      if (missedInvalidations.size > 0) resendInvalidations()
      return result
    } catch (error) {
      // The undo goes at once, ahead of the caller's retry, and again after a late reply, since a cluster may reorder.
      if (undo) void Promise.allSettled([send(undo), replies.then(() => send(undo))])
      commands.forEach(noteMissed)
      noteFailure(error)
      const writes = commands.some(([script]) => script !== 'load' && script !== 'version')
      throw new StoreUnavailableError(withoutCommand(error), writes)
    } finally {
      clearTimeout(timer)
    }
  }
}
