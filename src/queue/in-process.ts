// The queue of a watch or a scan that has no Redis.
import { perLane, slotsIn } from "./lanes";
import type { Lane } from "./lanes";
import type { Handler, Queue, QueueListener, QueueStatus } from "./queue";

interface LaneJobs {
  lane: Lane;
  waiting: { id: string; job: unknown }[];
  running: Set<Promise<void>>;
}

export class InProcessQueue implements Queue {
  private readonly lanes = perLane((lane): LaneJobs => ({ lane, waiting: [], running: new Set() }));
  private closed = false;

  constructor(
    private readonly handler: Handler,
    private readonly concurrency: number,
    private readonly listener: QueueListener,
  ) {}

  send(lane: Lane, id: string, job: unknown, urgent: boolean): void {
    const jobs = this.lanes[lane];
    jobs.waiting[urgent ? "unshift" : "push"]({ id, job });
    this.advance(jobs);
  }

  status(): QueueStatus {
    return { workers: 1, slots: this.concurrency };
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(Object.values(this.lanes).flatMap((jobs) => [...jobs.running]));
  }

  private advance(jobs: LaneJobs): void {
    const next =
      !this.closed &&
      jobs.running.size < slotsIn(jobs.lane, this.concurrency) &&
      jobs.waiting.shift();
    if (!next) return;
    const run: Promise<void> = Promise.resolve()
      .then(() => this.handler(next.job, next.id))
      .then(
        (result) => this.listener.done(next.id, result),
        () => this.listener.lost(next.id, true),
      )
      .finally(() => {
        jobs.running.delete(run);
        this.advance(jobs);
      });
    jobs.running.add(run);
  }
}
