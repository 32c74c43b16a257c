// The Redis commands that the queue runs, and which of them a user may not run.
import type { Redis } from "ioredis";

/** Ours and those of BullMQ's scripts, as whole calls, since a right can depend on the arguments. */
// prettier-ignore
const CALLS = [
  "BZPOPMIN KEY 1", "CLIENT SETNAME x", "DEL KEY", "EVAL x 1 KEY", "EVALSHA x 1 KEY", "EXISTS KEY",
  "GET KEY", "HGET KEY x", "HGETALL KEY", "HINCRBY KEY x 1", "HMGET KEY x",
  "HMSET KEY x x", "HSET KEY x x", "INCR KEY", "LLEN KEY", "LPUSH KEY x", "LRANGE KEY 0 0",
  "LREM KEY 0 x", "LTRIM KEY 0 0", "PEXPIRE KEY 1", "RPOPLPUSH KEY KEY", "RPUSH KEY x", "SADD KEY x",
  "SCARD KEY", "SET KEY x", "SMEMBERS KEY", "SREM KEY x", "TIME", "XADD KEY * x x",
  "XREAD STREAMS KEY 0", "XTRIM KEY MAXLEN 0", "ZADD KEY 0 x", "ZCARD KEY", "ZPOPMIN KEY",
  "ZRANGE KEY 0 0", "ZRANGEBYSCORE KEY 0 0", "ZREM KEY x", "ZREMRANGEBYSCORE KEY 0 0",
];

const commandOf = (call: string): string => /^(CLIENT )?\w+/.exec(call)?.[0] ?? call;

export const NEEDED_COMMANDS = CALLS.map(commandOf);

// This runs none of the calls. A command that was renamed away counts as denied, but for CLIENT:
// BullMQ does without that one where it is unknown.
const DENIED_CALLS = `if not redis.acl_check_cmd then return false end
  local denied = {}
  for _, call in ipairs(ARGV) do
    local words = {}
    for word in string.gmatch(call, '%S+') do
      table.insert(words, word == 'KEY' and KEYS[1] or word)
    end
    local known, allowed = pcall(redis.acl_check_cmd, unpack(words))
    if not known and words[1] == 'CLIENT' then known, allowed = true, true end
    if not (known and allowed) then table.insert(denied, call) end
  end
  return denied`;

/** Undefined before Redis 7, which cannot tell. Rejects if EVAL or one of the keys is denied. */
export async function deniedCommands(redis: Redis, keys: string[]): Promise<string[] | undefined> {
  const denied = await redis.eval(DENIED_CALLS, keys.length, ...keys, ...CALLS);
  return Array.isArray(denied) ? denied.map((call) => commandOf(String(call))) : undefined;
}
