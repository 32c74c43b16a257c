import { randomUUID } from "node:crypto";
import { Redis } from "ioredis";
import type { RedisOptions } from "ioredis";
import { causeOf, messageOf } from "../support/errors";
import { localPacer } from "../support/pacer";
import { backOffMs } from "../support/time";

export const KEY_PREFIX = "matrixwatch";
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
}

function toMember(entry: string): Member {
  const [role, slots] = entry.split(" ");
  return { role: role === "watch" ? "watch" : "worker", slots: Number(slots) || 0 };
}

/** One process's use of one Redis: its connections, its heartbeat and the shared rate cap. */
export class RedisLink {
  /** Fails at once while Redis is away, so that nothing piles up behind it. */
  readonly control: Redis;
  private readonly connections: Redis[] = [];
  private readonly fallback = localPacer();
  private lastError: unknown;
  private readonly id = randomUUID();
  private entry: string | undefined;

  constructor(
    private readonly url: string,
    readonly name: string,
  ) {
    this.control = this.connect({
      enableOfflineQueue: false,
      commandTimeout: 5000,
      maxRetriesPerRequest: 0,
    });
    this.control
      .on("error", (error) => (this.lastError = error))
      .on("ready", () => (this.lastError = undefined));
  }

  get address(): string {
    const { hostname, port } = new URL(this.url);
    return `${hostname}:${port || 6379}`;
  }

  connect(options: RedisOptions = { maxRetriesPerRequest: null }): Redis {
    const redis = new Redis(this.url, {
      ...options,
      retryStrategy: (tries) => backOffMs(tries, 100, 3000),
    });
    // Only the control connection's errors are reported; the others would repeat them.
    this.connections.push(redis.on("error", () => {}));
    return redis;
  }

  /** Resolves once the first attempt to connect has ended, either way. */
  async settled(): Promise<void> {
    if (this.control.status === "ready" || this.lastError) return;
    await new Promise((resolve) =>
      this.control.once("ready", resolve).once("error", resolve).once("close", resolve),
    );
  }

  describe(error: unknown): { problem: string; denied: boolean } {
    const cause =
      this.control.status === "ready" ? error : (this.lastError ?? { code: "ECONNRESET" });
    const denied = /WRONGPASS|NOAUTH|NOPERM|invalid password|without any password/i.test(
      messageOf(cause),
    );
    const why = denied
      ? "it refused the password, or wants one"
      : causeOf(cause) || "connection refused";
    return { problem: `Cannot use Redis at ${this.address}: ${why}`, denied };
  }

  /** Says that this process is alive, and lists all that are. */
  async heartbeat({ role, slots }: Member): Promise<Member[]> {
    this.entry = `${role} ${slots} ${this.id}`;
    return (
      (await this.control.eval(HEARTBEAT, 1, this.key("members"), this.entry)) as string[]
    ).map(toMember);
  }

  /** The same list, without joining it. */
  async members(): Promise<Member[]> {
    return (await this.control.zrange(this.key("members"), "0", "-1")).map(toMember);
  }

  /** While Redis is away no job runs, so the coordinator's own pace is the whole pace. */
  readonly pacer = async (perSecond: number): Promise<number> => {
    try {
      return Number(await this.control.eval(BOOK_TURN, 1, this.key("pace"), 1000 / perSecond));
    } catch {
      return this.fallback(perSecond);
    }
  };

  async close(): Promise<void> {
    if (this.entry) await this.control.zrem(this.key("members"), this.entry).catch(() => {});
    for (const redis of this.connections) redis.disconnect();
  }

  private key(what: string): string {
    return `${KEY_PREFIX}:${this.name}:${what}`;
  }
}
