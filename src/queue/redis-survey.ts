// Finds out whether a Redis can carry the queue, and under which key names. It changes nothing.
import type { Redis } from "ioredis";
import { messageOf } from "../support/errors";
import { LANES } from "./lanes";
import { REPLICA, SHARDED, UnfitRedis, isRefusal, lacksRights } from "./redis-errors";
import { RedisKeys } from "./redis-keys";
import { deniedCommands } from "./redis-rights";

/** BullMQ needs streams. */
const OLDEST_VERSION = 5;

export interface Survey {
  keys: RedisKeys;
  version: string | undefined;
  /** What works, but should be changed or could not be checked. */
  notes: string[];
}

/** The queue needs none of the commands that describe a server, so each of them may be refused. */
function ifAllowed<T>(reply: Promise<T>): Promise<T | undefined> {
  return reply.catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    return undefined;
  });
}

function fieldOf(info: string | undefined, name: string): string | undefined {
  return new RegExp(`^${name}:(\\S+)`, "m").exec(info ?? "")?.[1];
}

/** HELLO needs no right, and INFO also answers before Redis 6.2. */
async function describeServer(
  redis: Redis,
): Promise<Record<"version" | "mode" | "role" | "eviction", string | undefined>> {
  const [hello, info] = await Promise.all([
    ifAllowed(redis.call("HELLO")),
    ifAllowed(redis.info()),
  ]);
  const words = Array.isArray(hello) ? hello.map(String) : [];
  const said = (name: string): string | undefined =>
    words.includes(name) ? words[words.indexOf(name) + 1] : undefined;
  const policy = fieldOf(info, "maxmemory_policy");
  const evicts = Number(fieldOf(info, "maxmemory")) > 0 && policy !== "noeviction";
  return {
    version: said("version") ?? fieldOf(info, "redis_version"),
    mode: said("mode") ?? fieldOf(info, "redis_mode"),
    role: said("role") ?? fieldOf(info, "role"),
    eviction: evicts ? policy : undefined,
  };
}

/** One key of each kind. Those in the lanes never exist. */
function sampleOf(keys: RedisKeys): string[] {
  const inLanes = LANES.map((lane) => keys.inLane(lane, "probe"));
  return [...inLanes, keys.own("members"), keys.own("pace")];
}

/** A proxy in front of a cluster may call itself standalone. */
function refusesMixedSlots(redis: Redis, queueName: string): Promise<boolean> {
  const keys = sampleOf(new RedisKeys(queueName, false));
  return redis.eval("return 0", keys.length, ...keys).then(
    () => false,
    (error: unknown) => {
      if (messageOf(error).includes("CROSSSLOT")) return true;
      throw error;
    },
  );
}

/** Rejects if this Redis cannot carry the queue now. */
export async function survey(redis: Redis, queueName: string): Promise<Survey> {
  const { version, mode, role, eviction } = await describeServer(redis);
  if (version && parseFloat(version) < OLDEST_VERSION) {
    throw new UnfitRedis(`version ${version} is too old. Use Redis ${OLDEST_VERSION} or later`);
  }
  if (mode === "sentinel") {
    throw new UnfitRedis("it is a Sentinel. Give --redis an address that leads to the primary");
  }
  const isReplica = role === "replica" || role === "slave";
  if (mode === "cluster") {
    const cluster = await ifAllowed(redis.cluster("INFO"));
    if (Number(fieldOf(cluster, "cluster_size")) > 1) throw new UnfitRedis(SHARDED);
    if (isReplica) throw new UnfitRedis(REPLICA);
  }
  const clustered = mode === "cluster" || (await refusesMixedSlots(redis, queueName));
  const keys = new RedisKeys(queueName, clustered);
  const denied = await deniedCommands(redis, sampleOf(keys));
  if (denied?.length) throw new UnfitRedis(lacksRights(denied));
  // Redis refuses this wherever it refuses a write, yet XX sets only a key that exists.
  await redis.set(keys.inLane("likely", "probe"), "", "XX");
  const notes = [
    eviction &&
      `When its memory is full it drops keys (${eviction}), and checks must then be repeated. Set maxmemory-policy to noeviction`,
    isReplica &&
      "It is a replica that takes writes, and may lose them. Give --redis the address of the primary",
    !denied &&
      "Before version 7, Redis cannot tell whether its user has every right that is needed",
  ];
  return { keys, version, notes: notes.filter((note) => typeof note === "string") };
}
