/** A `Redis` or `Cluster` of ioredis or iovalkey. */
interface IoRedisClient {
  readonly isCluster: boolean
  eval(script: string, keyCount: number, ...keysAndArguments: string[]): Promise<unknown>
}

/** A client or cluster of node-redis. */
interface NodeRedisClient {
  EVAL(script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>
}

/** The part of a Redis client's interface that the store uses. */
export type RedisClient = IoRedisClient | NodeRedisClient

/** Runs a Lua script on one key. */
export type Evaluate = (script: string, key: string, values: string[]) => Promise<unknown>

export function evaluatorOf(client: RedisClient): Evaluate {
  if (typeof client === 'object' && client !== null) {
    if ('EVAL' in client) return (script, key, values) => client.EVAL(script, { keys: [key], arguments: values })
    if ('isCluster' in client) return (script, key, values) => client.eval(script, 1, key, ...values)
  }
  throw new TypeError('redisStore needs a client of ioredis, iovalkey or node-redis. Is an await missing?')
}

/** The members by which a client of a single server is recognized and made to reconnect. */
interface SingleServerClient {
  isCluster?: boolean
  disconnect(reconnect: boolean): void
  isPubSubActive?: boolean
  sendCommand(words: string[]): Promise<unknown>
  listenerCount(event: string): number
}

/**
 * Makes a client connect again, and so resolve the server's name again. After a failover the name points to the new
 * primary, but an open connection stays on the old one. A cluster client follows a failover by itself.
 */
export function reconnect(client: RedisClient): void {
  const single = client as unknown as SingleServerClient
  if (single.isCluster === false) single.disconnect?.(true)
  // node-redis reconnects when the server closes the connection. It reports that as an error, which needs a listener.
  else if ('isPubSubActive' in single && single.listenerCount('error') > 0) single.sendCommand(['QUIT']).catch(() => {})
}
