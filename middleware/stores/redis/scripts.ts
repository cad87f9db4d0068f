// Each operation is a Lua script on one key. That makes it atomic, keeps it within one cluster slot, and sends it to
// the primary whatever the client's settings for replicas and client-side caching. The scripts are short and are sent
// in full each time, so a restarted or new server needs no SCRIPT LOAD. Each script must be safe to run late or twice,
// because clients queue and resend commands.

const PUT = `
redis.call('HSET', KEYS[1], 'record', ARGV[2], 'expiresAt', ARGV[3], 'attempt', ARGV[4], 'done', ARGV[5])
return redis.call('PEXPIRE', KEYS[1], ARGV[1])`

export const SCRIPTS = {
  load: `return redis.call('HGET', KEYS[1], 'record') or ''`,

  /** Arguments: the TTL in ms, the record, and the record's `expiresAt`, `attempt` and `done`. */
  save: PUT,

  /** Arguments: those of `save`, and the caller's current time. */
  claim: `
local held = redis.call('HMGET', KEYS[1], 'attempt', 'expiresAt')
if held[1] and held[1] ~= ARGV[4] and tonumber(held[2]) > tonumber(ARGV[6]) then return 0 end${PUT}`,

  /** Argument: the attempt's id. */
  release: `
local held = redis.call('HMGET', KEYS[1], 'attempt', 'done')
return held[1] == ARGV[1] and held[2] == 'false' and redis.call('DEL', KEYS[1]) or 0`,

  /** Argument: the TTL in ms. */
  increment: `
local total = redis.call('INCR', KEYS[1])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return total`,

  /**
   * Argument: a random string. A missing tag gets a new version, so losing a tag only expires its entries, and tags
   * need not be kept for more than a day. The version includes the server's time, so that a resent command cannot bring
   * an old version back.
   */
  version: `
local version = redis.call('GET', KEYS[1])
if version then return version end
version = ARGV[1] .. table.concat(redis.call('TIME'), '.')
redis.call('SET', KEYS[1], version, 'EX', 86400)
return version`,

  /** Renews a tag by deleting it, which works even when the server is out of memory. */
  renew: `return redis.call('DEL', KEYS[1])`,
}
