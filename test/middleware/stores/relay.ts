import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** A loopback TCP relay to `target`, in which the connections that are open can be broken as a network would. */
export async function relayTo(target) {
  const open = new Map()
  const server = createServer((near) => {
    const far = connect(relay.target, '127.0.0.1')
    relay.opened++
    open.set(near, far)
    near.setNoDelay().pipe(far.setNoDelay()).pipe(near)
    for (const socket of [near, far]) socket.on('error', () => near.destroy())
    near.on('close', () => {
      open.delete(near)
      far.destroy()
    })
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  const relay = {
    port,
    url: `http://127.0.0.1:${port}`,
    /** The port that new connections go to. Changing it is like a change in DNS. */
    target,
    opened: 0,
    /** Nothing more gets through the connections that are open now, and `how` is done to each. */
    cut(how) {
      for (const [near, far] of open) how(near.unpipe(far).resume())
    },
    close() {
      server.close()
      relay.cut((socket) => socket.destroy())
    },
  }
  return relay
}

export const DEATHS = {
  'were closed': (socket) => socket.destroy(),
  'reset when they are next used': (socket) => socket.once('data', () => socket.resetAndDestroy()),
  'are silently gone': () => {},
}
