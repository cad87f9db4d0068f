// Preloaded into the local server. On SIGUSR2 it collects garbage and prints the memory in use to standard error.
const { isMainThread } = require('node:worker_threads')

if (isMainThread) {
  process.on('SIGUSR2', () => {
    globalThis.gc()
    console.error(`memory ${JSON.stringify(process.memoryUsage())}`)
  })
}
