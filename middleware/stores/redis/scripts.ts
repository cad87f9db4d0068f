// Each operation is a script on one key. So it is atomic, stays within one slot of a cluster, and goes to the primary,
// whatever the client's settings for replicas and local caching. They are short, and sent whole: a server that has
// restarted or joined needs no loading. Any script may run late or twice, since clients queue and resend commands.

const PUT = `
redis.call('HSET', KEYS[1], 'record', ARGV[2], 'expiresAt', ARGV[3], 'attempt', ARGV[4], 'done', ARGV[5])
return redis.call('PEXPIRE', KEYS[1], ARGV[1])`

export const SCRIPTS = {
  load: `return redis.call('HGET', KEYS[1], 'record') or ''`,

  /** Takes the lifetime in ms, the record, and its `expiresAt`, `attempt` and `done`. */
  save: PUT,

  /** Takes what `save` does, and the caller's time. */
  claim: `
local held = redis.call('HMGET', KEYS[1], 'attempt', 'expiresAt')
if held[1] and held[1] ~= ARGV[4] and tonumber(held[2]) > tonumber(ARGV[6]) then return 0 end${PUT}`,

  /** Takes the attempt. */
  release: `
local held = redis.call('HMGET', KEYS[1], 'attempt', 'done')
return held[1] == ARGV[1] and held[2] == 'false' and redis.call('DEL', KEYS[1]) or 0`,

  /** Takes the lifetime in ms. */
  increment: `
local total = redis.call('INCR', KEYS[1])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return total`,

  /**
   * Takes a random text. A tag that is missing gets a new version, so losing one only expires its entries, and none need
   * be kept beyond a day. The server's time is part of it, or else a command that is sent again would revive a version.
   */
  version: `
local version = redis.call('GET', KEYS[1])
if version then return version end
version = ARGV[1] .. table.concat(redis.call('TIME'), '.')
redis.call('SET', KEYS[1], version, 'EX', 86400)
return version`,

  /** A server that is out of memory still deletes. */
  renew: `return redis.call('DEL', KEYS[1])`,
}
