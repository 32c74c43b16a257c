// Opens the queue of a watch, on Redis or in this process, and reports on its health.
import type { Http } from "../archive/http/http";
import type { TlsOptions } from "../archive/http/options";
import { secureContextFor } from "../archive/http/secure-context";
import type { Health } from "../log/health";
import type { Logger } from "../log/log";
import { InProcessQueue } from "../queue/in-process";
import type { Handler, Queue, QueueListener, QueueStatus } from "../queue/queue";
import { queueNameFor } from "../queue/queue-name";
import type { RedisLink } from "../queue/redis";
import { UserError } from "../support/errors";

/** Workers that start with the service need a moment to announce themselves. */
const WORKER_GRACE_MS = 5000;

interface QueueOptions extends TlsOptions {
  redis?: string;
  queueName?: string;
  concurrency: number;
}

export type QueueOpener = (handler: Handler, listener: QueueListener) => Queue;

export class WatchQueue {
  private link: RedisLink | undefined;
  private workerSeenAt: number | undefined;

  constructor(
    private readonly options: QueueOptions,
    private readonly health: Health,
    private readonly log: Logger,
  ) {}

  get description(): string {
    return this.link ? `BullMQ queue ${this.link.name}` : "in-process queue";
  }

  /** Throws a UserError for a Redis that can never carry the queue. One that is away is waited for. */
  async connect(http: Http): Promise<QueueOpener> {
    const { redis, concurrency } = this.options;
    if (!redis) return (handler, listener) => new InProcessQueue(handler, concurrency, listener);
    const [{ RedisLink }, { BullMqQueue }] = await Promise.all([
      import("../queue/redis"),
      import("../queue/bullmq"),
    ]);
    const name = queueNameFor(http.base, this.options);
    const link = (this.link = new RedisLink(redis, name, secureContextFor(this.options)));
    http.pacer = link.pacer;
    await link.settled();
    try {
      for (const note of (await link.check()).notes)
        this.log.warn(`Redis at ${link.address}: ${note}`);
    } catch (error) {
      const { problem, permanent } = link.describe(error);
      if (permanent) throw new UserError(problem);
      this.health.report("queue", this, problem);
    }
    return (handler, listener) => new BullMqQueue(link, handler, concurrency, listener);
  }

  reportHealth({ problem, workers }: QueueStatus): void {
    this.health.report("queue", this, problem);
    if (workers > 0 || problem || !this.workerSeenAt) this.workerSeenAt = Date.now();
    const noWorker = Date.now() > this.workerSeenAt + WORKER_GRACE_MS;
    this.health.report(
      "workers",
      this,
      noWorker ? "No worker is running, so nothing is checked" : undefined,
    );
  }

  async close(): Promise<void> {
    await this.link?.close();
  }
}
