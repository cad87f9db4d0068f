import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'

/** What a network can do to one packet from the client. Each gets the link, and a function that forwards the packet. */
export const FAULTS = {
  'reset before': (link) => link.reset(),
  'close before': (link) => link.close(),
  /** The server gets the packet, and the connection is reset in place of the reply. */
  'reset after': (link, forward) => link.onReply(link.reset, forward),
  'close after': (link, forward) => link.onReply(link.close, forward),
  /** Nothing gets through any more, and neither side is told, not even when the other closes. */
  'silence before': (link) => link.silence(),
  'silence after': (link, forward) => link.onReply(link.silence, forward),
  'delay before': (_link, forward, ms = 50) => sleep(ms).then(forward),
  'delay after': (link, forward, ms = 50) => link.onReply((reply) => sleep(ms).then(reply), forward),
}

/**
 * A loopback TCP proxy in front of a database. Both drivers send each statement as readable text, so `decide` gets the
 * text of each packet from a client, and may return one of `FAULTS`.
 */
export async function proxyTo(target, decide = () => undefined) {
  const links = new Set()
  const server = createServer((client) => {
    const database = connect(target, '127.0.0.1')
    let [intercept, inOrder] = [undefined, Promise.resolve()]
    const inTurn = (action) => {
      inOrder = inOrder.then(() => link.isSilent || action())
    }
    const link = {
      close: () => [client, database].map((socket) => socket.destroy()),
      reset: () => [client.destroyed || client.resetAndDestroy(), database.destroy()],
      silence() {
        link.isSilent = true
      },
      onReply(action, forward) {
        intercept = action
        forward()
      },
    }
    links.add(link)
    client.setNoDelay().on('data', (packet) => {
      const text = packet.toString('latin1')
      proxy.packets?.push(text)
      const [fault, forward] = [proxy.decide(text), () => database.write(packet)]
      inTurn(() => (fault ? fault(link, forward) : forward()))
    })
    database.setNoDelay().on('data', (packet) => {
      const [action, reply] = [intercept, () => client.write(packet)]
      intercept = undefined
      inTurn(() => (action ? action(reply) : reply()))
    })
    for (const [socket, other] of [
      [client, database],
      [database, client],
    ]) {
      socket
        .on('error', () => {})
        .on('close', () => {
          inTurn(() => other.end())
          if (other.destroyed) links.delete(link)
        })
    }
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const proxy = {
    port: server.address().port,
    decide,
    /** Set it to a list to collect the text of each packet from a client. */
    packets: undefined,
    /** Applies a fault to the next packet that matches. */
    once(pattern, fault) {
      proxy.decide = (text) => {
        if (!pattern.test(text)) return undefined
        proxy.decide = decide
        return FAULTS[fault]
      }
    },
    /** Does `close`, `reset` or `silence` to each connection that is open now. */
    all: (action) => [...links].map((link) => link[action]()),
    /** Does what TCP keep-alive would do in the end. */
    closeSilent: () => [...links].map((link) => link.isSilent && link.close()),
    close() {
      server.close()
      proxy.all('close')
    },
  }
  return proxy
}
