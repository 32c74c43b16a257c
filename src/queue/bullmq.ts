// The coordinator's end of the queue on Redis.
import { Queue as BullQueue, QueueEvents } from "bullmq";
import type { QueueOptions } from "bullmq";
import type { Redis } from "ioredis";
import { LANES } from "./lanes";
import type { Lane } from "./lanes";
import { sleep, within } from "../support/time";
import { HEARTBEAT_MS, startWorkers } from "./bullmq-workers";
import type { Handler, Queue, QueueListener, QueueStatus } from "./queue";
import type { RedisLink } from "./redis";
import { KEY_PREFIX } from "./redis-keys";

/** Outcomes travel in BullMQ's event stream, which is trimmed to about this length. */
function eventsKept(lane: Lane): number {
  // One comparison can bring hundreds of reports.
  return lane === "compare" ? 100 : 1000;
}

/** A job must be absent this many times in a row: its outcome may still be on the way. */
const ABSENCES_BEFORE_LOST = 3;
const OPENING_LIMIT_MS = 5000;

interface Sent {
  lane: Lane;
  absences: number;
}

export class BullMqQueue implements Queue {
  private readonly sent = new Map<string, Sent>();
  private readonly closing = new AbortController();
  private readonly watching: Promise<void>;
  private current: QueueStatus = { workers: 0, slots: 0 };
  private lanes: Record<Lane, { queue: BullQueue; events: QueueEvents }> | undefined;
  private connection: Redis | undefined;
  private opening: Promise<void> | undefined;
  private stopWorkers: (() => Promise<void>) | undefined;

  constructor(
    private readonly link: RedisLink,
    private readonly handler: Handler,
    private readonly concurrency: number,
    private readonly listener: QueueListener,
  ) {
    this.watching = this.watch();
  }

  send(lane: Lane, id: string, job: unknown, urgent: boolean): void {
    this.sent.set(id, { lane, absences: 0 });
    const options = { jobId: id, lifo: urgent, removeOnComplete: true, removeOnFail: true };
    // If this fails, findLostJobs finds the job absent.
    this.lanes?.[lane].queue.add(lane, job, options).catch(() => {});
  }

  status(): QueueStatus {
    return this.current;
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.stopWorkers?.();
    const closings = Object.values(this.lanes ?? {}).flatMap(({ queue, events }) => [
      queue.drain().finally(() => queue.close()),
      events.close(),
    ]);
    await within(1000, Promise.allSettled([this.watching, ...closings]));
  }

  private end(id: string, notify: () => void): void {
    if (this.sent.delete(id)) notify();
  }

  private get options(): QueueOptions {
    // BullMQ makes a connection of its own for each read that blocks.
    const connection = (this.connection ??= this.link.connect());
    return { prefix: KEY_PREFIX, skipVersionCheck: true, connection };
  }

  private async openQueue(lane: Lane): Promise<BullQueue> {
    const queue = new BullQueue(this.link.keys.queueOf(lane), {
      ...this.options,
      streams: { events: { maxLen: eventsKept(lane) } },
    });
    // The ledger sends again whatever an earlier run left here.
    await queue.on("error", () => {}).drain();
    await queue.trimEvents(0);
    return queue;
  }

  private openEvents({ name }: BullQueue): QueueEvents {
    return new QueueEvents(name, { ...this.options, lastEventId: "0" })
      .on("completed", ({ jobId, returnvalue }) =>
        this.end(jobId, () => this.listener.done(jobId, returnvalue)),
      )
      .on("failed", ({ jobId }) => this.end(jobId, () => this.listener.lost(jobId, true)))
      .on("error", () => {});
  }

  private async openLanes(): Promise<void> {
    const queues = await Promise.all(
      LANES.map(async (lane) => [lane, await this.openQueue(lane)] as const),
    );
    // Events come last, so that an attempt that fails leaves no connection open.
    const lanes = queues.map(([lane, queue]) => [lane, { queue, events: this.openEvents(queue) }]);
    this.lanes = Object.fromEntries(lanes) as typeof this.lanes;
  }

  /** Opening waits out an outage or a failover. The heartbeat must go on, to report it. */
  private async awaitLanes(): Promise<void> {
    this.opening ??= this.openLanes().finally(() => (this.opening = undefined));
    await Promise.race([this.opening, sleep(OPENING_LIMIT_MS, this.closing.signal)]);
    if (!this.lanes) throw new Error("it has not opened the queue yet");
  }

  private async watch(): Promise<void> {
    const self = { role: "watch", slots: this.concurrency } as const;
    await this.link.settled();
    while (!this.closing.signal.aborted) {
      try {
        const workers = (await this.link.heartbeat(self)).filter((member) => member.slots > 0);
        // Such a worker would fail each job, and the instances would be given up as unreadable.
        if (workers.some((member) => member.incompatible))
          throw new Error(
            "a worker of another matrixwatch version is on the queue. Stop it, or upgrade it",
          );
        if (!this.lanes) await this.awaitLanes();
        if (this.concurrency > 0 && !this.closing.signal.aborted) {
          this.stopWorkers ??= startWorkers(this.link, this.handler, this.concurrency);
        }
        await this.findLostJobs();
        this.current = {
          workers: workers.length,
          slots: workers.reduce((sum, { slots }) => sum + slots, 0),
        };
      } catch (error) {
        this.current = { workers: 0, slots: 0, problem: this.link.describe(error).problem };
      }
      if (!this.closing.signal.aborted) this.listener.changed();
      await sleep(HEARTBEAT_MS, this.closing.signal).catch(() => {});
    }
  }

  /** Finds the jobs that a flush, a restart, a failover or an eviction has taken. */
  private async findLostJobs(): Promise<void> {
    if (this.sent.size > 0) await Promise.all(LANES.map((lane) => this.findLostJobsIn(lane)));
  }

  private async findLostJobsIn(lane: Lane): Promise<void> {
    const { control, keys } = this.link;
    const jobs = [...this.sent].filter(([, job]) => job.lane === lane);
    // An eviction can take a list and leave its jobs, which no worker would then find.
    const lists = ["wait", "active"].map((list) => control.lrange(keys.inLane(lane, list), 0, -1));
    const listed = new Set((await Promise.all(lists)).flat());
    const checks = jobs.map(async ([id, job]) => {
      const key = keys.inLane(lane, id);
      job.absences = listed.has(id) && (await control.exists(key)) ? 0 : job.absences + 1;
      if (job.absences < ABSENCES_BEFORE_LOST) return;
      await control.del(key);
      this.end(id, () => this.listener.lost(id, false));
    });
    // A flush also takes the bound on the event stream.
    const bound = control.hset(keys.inLane(lane, "meta"), "opts.maxLenEvents", eventsKept(lane));
    await Promise.all([...checks, bound]);
  }
}
