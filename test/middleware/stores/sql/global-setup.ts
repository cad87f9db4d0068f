import { ENGINES, startServer } from './servers.ts'

let servers = []

/** Starts one server of each kind for the whole run. Each test file makes its own databases on them. */
export async function globalSetup() {
  servers = await Promise.all(
    Object.values(ENGINES).map(async (engine) => {
      const server = await startServer(engine)
      process.env[engine.variable] = server.url
      return server
    }),
  )
}

export async function globalTeardown() {
  await Promise.all(servers.map((server) => server.stop()))
}
