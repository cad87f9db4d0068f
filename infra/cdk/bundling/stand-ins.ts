// Stubs that replace sockets, timers and layer modules while a bundle is loaded during the synth. Without them, a Redis
// or SQL client created at the top level would connect to the production address, and keep the synth from ending.
import * as net from 'node:net'
import * as tls from 'node:tls'

/** A socket that stays in the connecting state forever. It has no handle, so it does not keep the process alive. */
class IdleSocket extends net.Socket {
  override connect(): this {
    return Object.assign(this, { connecting: true })
  }

  override setTimeout(): this {
    return this
  }
}

const connect = (): IdleSocket => new IdleSocket().connect()

/** Stubs for Node's socket modules, by module name. */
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

/** A stub for a module that exists only in a Lambda layer. Every property access and call returns the stub itself. */
export function anyModule(): unknown {
  const anything: object = new Proxy(Object.bind(null), {
    get: (_, key) => (key === 'then' ? undefined : key === Symbol.toPrimitive ? () => '' : anything),
    getPrototypeOf: () => anything,
    apply: () => anything,
    construct: () => anything,
  })
  return anything
}
