// One process's use of one Redis: its check, its heartbeat and the shared rate cap.
import { randomUUID } from "node:crypto";
import type { SecureContext } from "node:tls";
import type { Redis } from "ioredis";
import { codeOf } from "../support/errors";
import { localPacer } from "../support/pacer";
import { JOB_FORMAT } from "./queue";
import { RedisConnections } from "./redis-connections";
import { UnfitRedis, explain, isRefusal } from "./redis-errors";
import { RedisKeys } from "./redis-keys";
import { survey } from "./redis-survey";
import type { Survey } from "./redis-survey";

/** A process that has not been heard from for this long counts as gone. */
const SILENCE_MS = 8000;

// Both scripts go by Redis's clock, so the hosts' clocks need not agree.
const NOW = `local time = redis.call('TIME')
  local now = time[1] * 1000 + time[2] / 1000`;
const HEARTBEAT = `${NOW}
  redis.call('ZADD', KEYS[1], now, ARGV[1])
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now - ${SILENCE_MS})
  redis.call('PEXPIRE', KEYS[1], ${SILENCE_MS})
  return redis.call('ZRANGE', KEYS[1], 0, -1)`;
const BOOK_TURN = `${NOW}
  local turn = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
  local free = turn + ARGV[1]
  redis.call('SET', KEYS[1], string.format('%.3f', free), 'PX', math.ceil(free - now) + 1000)
  return math.ceil(turn - now)`;

export interface Member {
  role: "watch" | "worker";
  slots: number;
  /** It is of a version that cannot run our jobs. */
  incompatible?: boolean;
}

function toMember(entry: string): Member {
  const [role, slots, , format] = entry.split(" ");
  return {
    role: role === "watch" ? "watch" : "worker",
    slots: Number(slots) || 0,
    incompatible: Number(format) !== JOB_FORMAT,
  };
}

export class RedisLink {
  /** Fails at once while Redis is away, so that nothing piles up behind it. */
  readonly control: Redis;
  private readonly connections: RedisConnections;
  private readonly fallback = localPacer();
  private readonly id = randomUUID();
  private entry: string | undefined;
  private surveyed: Survey | undefined;
  private reconnected = false;

  /** `secureContext` is used for a rediss:// URL. */
  constructor(
    private readonly url: string,
    readonly name: string,
    secureContext?: SecureContext,
  ) {
    this.connections = new RedisConnections(url, secureContext);
    this.control = this.connections.control.on("ready", () => (this.reconnected = true));
  }

  /** The names are final once `check` or `heartbeat` has succeeded. */
  get keys(): RedisKeys {
    return this.surveyed?.keys ?? new RedisKeys(this.name, false);
  }

  get address(): string {
    const { hostname, port } = new URL(this.url);
    return `${hostname}:${port || 6379}`;
  }

  connect(): Redis {
    return this.connections.connect();
  }

  /** Resolves once the first attempt to connect has ended, either way. */
  settled(): Promise<void> {
    return this.connections.settled();
  }

  /** Rejects unless this Redis can carry the queue. Each new connection may lead to another one. */
  async check(): Promise<Survey> {
    if (this.control.status !== "ready") throw new Error("Not connected");
    if (this.surveyed && !this.reconnected) return this.surveyed;
    const found = await survey(this.control, this.name).catch((error: unknown) => {
      if (error instanceof UnfitRedis || isRefusal(error)) this.connections.leave(error);
      throw error;
    });
    if (this.surveyed && found.keys.clustered !== this.surveyed.keys.clustered) {
      throw new UnfitRedis("its cluster mode has changed. Restart the watch and its workers");
    }
    if (this.connections.databaseRefused) {
      found.notes.push(
        "It has no database of that number, so database 0 is used. Take the number out of --redis",
      );
    }
    this.reconnected = false;
    return (this.surveyed = found);
  }

  /** `permanent`: the set-up is at fault, so at start-up there is no point in waiting. */
  describe(error: unknown): { problem: string; permanent: boolean } {
    const answered =
      this.control.status === "ready" || isRefusal(error) || error instanceof UnfitRedis;
    const cause = answered ? error : (this.connections.lastError ?? { code: "ECONNRESET" });
    const { why, permanent } = explain(cause);
    // Redis closes on a client without a certificate so fast that its reason is often lost.
    const mayWantCertificate =
      !this.surveyed && this.url.startsWith("rediss:") && /ECONNRESET|EPIPE/.test(codeOf(cause));
    const hint = mayWantCertificate
      ? ". If it wants a client certificate, give --cert-file and --key-file"
      : "";
    return { problem: `Cannot use Redis at ${this.address}: ${why}${hint}`, permanent };
  }

  /** Says that this process is alive, and lists all that are. */
  async heartbeat({ role, slots }: Member): Promise<Member[]> {
    const { keys } = await this.check();
    this.entry = `${role} ${slots} ${this.id} ${JOB_FORMAT}`;
    const entries = await this.control.eval(HEARTBEAT, 1, keys.own("members"), this.entry);
    this.connections.followPrimary();
    return (entries as string[]).map(toMember);
  }

  /** The same list, without joining it. */
  async members(): Promise<Member[]> {
    return (await this.control.zrange(this.keys.own("members"), "0", "-1")).map(toMember);
  }

  /** While Redis is away no job runs, so the coordinator's own pace is the whole pace. */
  readonly pacer = async (perSecond: number): Promise<number> => {
    try {
      return Number(await this.control.eval(BOOK_TURN, 1, this.keys.own("pace"), 1000 / perSecond));
    } catch {
      return this.fallback(perSecond);
    }
  };

  async close(): Promise<void> {
    if (this.entry) await this.control.zrem(this.keys.own("members"), this.entry).catch(() => {});
    this.connections.close();
  }
}
