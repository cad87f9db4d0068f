import inspector from 'node:inspector'

/** While debugging, every function gets this timeout, so that neither Lambda's nor the library's ends a pause. */
export const DEBUG_TIMEOUT_SECONDS: number = 12 * 3600

/**
 * Opens Node's inspector on loopback, and returns its port. Functions run in worker threads of this process, and a
 * debugger reaches all of them through this one port.
 */
export function openInspector(port: number): number {
  // An editor that has launched the server may have opened it already.
  if (!inspector.url()) inspector.open(port, '127.0.0.1')
  const url = inspector.url()
  if (!url) throw new Error(`The debugger cannot listen on port ${port}. Choose another with --inspect=PORT.`)
  // Otherwise Node would wait for the debugger to disconnect before it exits.
  process.once('exit', () => inspector.close())
  return Number(new URL(url).port)
}
