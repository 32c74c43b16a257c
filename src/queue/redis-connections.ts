// All of a process's connections to one Redis address, which follow that address through a failover.
import { isIP } from "node:net";
import type { ConnectionOptions, SecureContext } from "node:tls";
import { Redis } from "ioredis";
import type { RedisOptions } from "ioredis";
import { backOffMs } from "../support/time";

/** Replies that say: this server is not the primary, or not yet. */
const WRONG_SERVER = /\b(READONLY|UNBLOCKED|MASTERDOWN|LOADING)\b|^MOVED /;
/** After such a reply the server still accepts connections, so the usual back-off never grows. */
const FAILOVER_PAUSE_MS = 500;
/** A server that has vanished closes nothing. BullMQ's blocking reads last 10 s at most. */
const SILENT_SOCKET_MS = 20_000;
/** What ioredis does with the refused command, besides reconnecting. */
const [REJECT, RESEND] = [1, 2] as const;

function tlsFor(url: string, secureContext?: SecureContext): ConnectionOptions | undefined {
  const { protocol, hostname } = new URL(url);
  if (protocol !== "rediss:") return undefined;
  const isAddress = isIP(hostname) !== 0 || hostname.startsWith("[");
  return { secureContext, servername: isAddress ? undefined : hostname };
}

export class RedisConnections {
  /** Fails at once while Redis is away, so that nothing piles up behind it. */
  readonly control: Redis;
  /** Why the control connection is not ready. */
  lastError: unknown;
  /** Redis refused the database number in the URL, and ioredis went on with database 0. */
  databaseRefused = false;
  private readonly all: Redis[] = [];
  private metWrongServer = false;

  constructor(
    private readonly url: string,
    private readonly secureContext?: SecureContext,
  ) {
    this.control = this.open({
      enableOfflineQueue: false,
      commandTimeout: 5000,
      maxRetriesPerRequest: 0,
      reconnectOnError: (error) => {
        if (!this.isFromWrongServer(error)) return false;
        this.lastError = error;
        return REJECT;
      },
    });
    // The first error of an attempt is its cause. A time-out may follow it.
    let failed = false;
    this.control
      .on("connecting", () => (failed = false))
      .on("error", (error) => {
        if (/SELECT is not allowed|DB index/.test(error.message)) this.databaseRefused = true;
        else if (!failed) [this.lastError, failed] = [error, true];
      })
      .on("ready", () => ([this.lastError, failed] = [undefined, false]));
  }

  /** Resolves once the first attempt to connect has ended, either way. */
  async settled(): Promise<void> {
    while (this.control.status !== "ready" && !this.lastError) {
      const closed = await new Promise((resolve) => {
        const goOn = (): void => resolve(false);
        this.control
          .once("ready", goOn)
          .once("error", goOn)
          .once("close", () => resolve(true));
      });
      if (closed) return;
    }
  }

  /** A connection whose commands wait for as long as Redis is away. */
  connect(): Redis {
    const options: RedisOptions = {
      maxRetriesPerRequest: null,
      reconnectOnError: (error) => this.isFromWrongServer(error) && RESEND,
    };
    // BullMQ makes each of its blocking connections as a duplicate, and those must be known here too.
    const duplicate = (override?: RedisOptions): Redis => this.open({ ...options, ...override });
    return Object.assign(this.open(options), { duplicate });
  }

  /**
   * Call this after a write has succeeded. A connection that only reads, or is idle, gets no error from a
   * replica, so after a failover it would stay there.
   */
  followPrimary(): void {
    if (!this.metWrongServer) return;
    this.metWrongServer = false;
    for (const redis of this.all) {
      if (redis !== this.control && redis.status === "ready") redis.disconnect(true);
    }
  }

  /** Leaves a server that cannot be used, since the address may soon lead to another. */
  leave(cause: unknown): void {
    this.lastError = cause;
    this.metWrongServer = true;
    if (this.control.status === "ready") this.control.disconnect(true);
  }

  close(): void {
    // BullMQ has ended some of them, and a second disconnect would leave a timer running.
    for (const redis of this.all) if (redis.status !== "end") redis.disconnect();
  }

  private isFromWrongServer({ message }: Error): boolean {
    const wrong = WRONG_SERVER.test(message);
    this.metWrongServer ||= wrong;
    return wrong;
  }

  private open(options: RedisOptions): Redis {
    const redis = new Redis(this.url, {
      ...options,
      tls: tlsFor(this.url, this.secureContext),
      // That check is an INFO, which a user need not be allowed.
      enableReadyCheck: false,
      socketTimeout: SILENT_SOCKET_MS,
      retryStrategy: (tries) =>
        backOffMs(tries, this.metWrongServer ? FAILOVER_PAUSE_MS : 100, 3000),
    });
    // Only the control connection's errors are reported; the others would repeat them.
    this.all.push(redis.on("error", () => {}));
    return redis;
  }
}
