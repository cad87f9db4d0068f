// What a bundle gets in place of the real thing while it is loaded for the synth. A client made at the top level, as for
// Redis or SQL, would otherwise dial the production address from here, and keep the synth from ever ending.
import * as net from 'node:net'
import * as tls from 'node:tls'

/** Stays about to connect. It has no handle, so it holds no process open. */
class IdleSocket extends net.Socket {
  override connect(): this {
    return Object.assign(this, { connecting: true })
  }

  override setTimeout(): this {
    return this
  }
}

const connect = (): IdleSocket => new IdleSocket().connect()

/** Node's modules for raw connections, by name. */
export const IDLE_MODULES: Map<string, object> = new Map([
  ['net', { ...net, Socket: IdleSocket, connect, createConnection: connect }],
  ['tls', { ...tls, connect }],
])

/** For `setTimeout` and `setInterval`: a timer that never fires. */
export function idleTimer(): NodeJS.Timeout {
  const timer = setTimeout(() => {})
  clearTimeout(timer)
  return timer
}

/** For a module that only a layer has. Whatever is asked of it, the answer is itself. */
export function anyModule(): unknown {
  const anything: object = new Proxy(Object.bind(null), {
    get: (_, key) => (key === 'then' ? undefined : key === Symbol.toPrimitive ? () => '' : anything),
    getPrototypeOf: () => anything,
    apply: () => anything,
    construct: () => anything,
  })
  return anything
}
