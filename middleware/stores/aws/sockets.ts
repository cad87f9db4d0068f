import type { Agent } from 'node:http'
import type { Socket } from 'node:net'
import type { ServiceError } from './service.ts'

const ATTEMPT_MS = 2000
/** A socket that was used this recently cannot have been idle through a Lambda freeze. */
const FRESH_MS = 100
/** Well below the time for which DynamoDB keeps an idle connection open, which is about a minute. */
const MAX_IDLE_MS = 30_000

// Several stores may share one client, and so its agents.
const watched = new WeakSet<Agent>()
/** When each socket became idle, by the wall clock, which also runs between a snapshot and its restore. */
const idleSince = new WeakMap<Socket, number>()

const idleSockets = ({ freeSockets = {} }: Agent): Socket[] =>
  Object.values(freeSockets).flatMap((sockets) => sockets?.filter(({ destroyed }) => !destroyed) ?? [])

/** Starts to record when each socket becomes idle. Sockets that are already idle count as idle from `since`. */
function watch(agents: Agent[], since: number): void {
  for (const agent of agents) {
    if (watched.has(agent)) continue
    watched.add(agent.on('free', (socket: Socket) => idleSince.set(socket, Date.now())))
    for (const socket of idleSockets(agent)) idleSince.set(socket, since)
  }
}

/** Closes the sockets that have been idle for longer than `limitMs`, and returns the longest idle time of the others. */
function closeIdle(agents: Agent[], limitMs: number): number {
  watch(agents, 0)
  let longest = 0
  for (const socket of agents.flatMap(idleSockets)) {
    const idleMs = Math.abs(Date.now() - (idleSince.get(socket) ?? 0))
    if (idleMs > limitMs) socket.destroy()
    else longest = Math.max(longest, idleMs)
  }
  return longest
}

/**
 * Makes one attempt within `leftMs`. A kept-alive socket may have died while Lambda had the function frozen, and a request
 * that is lost on one looks just like a reply that is lost. So a request that must not be sent twice never gets a
 * socket that may be stale. A repeatable request may get one, and keeps half of its time for a retry on a new socket.
 */
export async function onLiveSocket<T>(
  agents: () => Agent[],
  leftMs: number,
  repeatable: boolean,
  attempt: (timeoutMs: number) => Promise<T>,
): Promise<T> {
  const mayBeStale = closeIdle(agents(), repeatable ? MAX_IDLE_MS : FRESH_MS) > FRESH_MS
  try {
    return await attempt(Math.min(mayBeStale ? leftMs / 2 : leftMs, ATTEMPT_MS))
  } catch (error) {
    // If no HTTP response arrived, close the idle sockets too, because they are probably broken for the same reason.
    if (!(error as ServiceError | undefined)?.$metadata?.httpStatusCode) closeIdle(agents(), -1)
    throw error
  } finally {
    // A transport creates its agent during its first attempt.
    watch(agents(), Date.now())
  }
}
