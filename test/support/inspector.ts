import { EventEmitter, once } from 'node:events'
import { readFileSync } from 'node:fs'
import { SourceMap } from 'node:module'
import { fileURLToPath, pathToFileURL } from 'node:url'

/** One session of the inspector protocol. Notifications are emitted under their method's name. */
class Session extends EventEmitter {
  #lastId = 0
  #write

  constructor(write) {
    super()
    this.#write = write
  }

  receive(text) {
    const message = JSON.parse(text)
    this.emit(message.method ?? `reply ${message.id}`, message.params ?? message)
  }

  async send(method, params = {}) {
    const id = ++this.#lastId
    const reply = once(this, `reply ${id}`)
    this.#write(JSON.stringify({ id, method, params }))
    const [{ result, error }] = await reply
    if (error) throw new Error(`${method}: ${error.message}`)
    return result
  }
}

/** Where in a bundle the code of a source line begins, by the bundle's source map. */
function generatedPosition({ url, sourceMapURL }, source, line) {
  const map = new SourceMap(JSON.parse(readFileSync(new URL(sourceMapURL, url), 'utf8')))
  for (const [lineNumber, text] of readFileSync(fileURLToPath(url), 'utf8').split('\n').entries()) {
    const columnNumber = text.search(/\S|$/)
    const { originalSource, originalLine, generatedLine } = map.findEntry(lineNumber, columnNumber)
    if (originalSource === pathToFileURL(source).href && originalLine === line - 1 && generatedLine === lineNumber)
      return { lineNumber, columnNumber }
  }
  return undefined
}

/**
 * Attaches as an editor does: to the process, then to each worker, and sets a breakpoint in the running bundle that has
 * the source line. `paused` resolves with the worker's session and the top frame when a breakpoint is hit.
 */
export async function breakAt(port, source, line) {
  const [{ webSocketDebuggerUrl }] = await (await fetch(`http://127.0.0.1:${port}/json/list`)).json()
  const socket = new WebSocket(webSocketDebuggerUrl)
  await once(socket, 'open')
  const main = new Session((text) => socket.send(text))
  socket.addEventListener('message', ({ data }) => main.receive(data))
  const workers = new Map()
  const { promise: paused, resolve } = Promise.withResolvers()

  main.on('NodeWorker.receivedMessageFromWorker', ({ sessionId, message }) => workers.get(sessionId).receive(message))
  main.on('NodeWorker.attachedToWorker', async ({ sessionId }) => {
    const worker = new Session((message) => main.send('NodeWorker.sendMessageToWorker', { sessionId, message }))
    workers.set(sessionId, worker)
    worker.on('Debugger.scriptParsed', (script) => {
      const position =
        script.url.endsWith('/index.js') && script.sourceMapURL && generatedPosition(script, source, line)
      if (position)
        worker
          .send('Debugger.setBreakpoint', { location: { scriptId: script.scriptId, ...position } })
          .then(() => main.emit('set'))
    })
    worker.on('Debugger.paused', ({ callFrames: [frame] }) => resolve({ worker, frame }))
    await worker.send('Debugger.enable')
  })
  const isSet = once(main, 'set')
  await main.send('NodeWorker.enable', { waitForDebuggerOnStart: false })
  await isSet
  return { paused, close: () => socket.close() }
}
