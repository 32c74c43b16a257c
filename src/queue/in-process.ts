// The queue of a watch or a scan that has no Redis.
import type { Lane } from "./lanes";
import type { Handler, Queue, QueueListener, QueueStatus } from "./queue";

interface Line {
  waiting: { id: string; job: unknown }[];
  running: Set<Promise<void>>;
}

export class InProcessQueue implements Queue {
  private readonly lines: Record<Lane, Line> = {
    likely: { waiting: [], running: new Set() },
    screen: { waiting: [], running: new Set() },
  };
  private closed = false;

  constructor(
    private readonly handler: Handler,
    private readonly concurrency: number,
    private readonly listener: QueueListener,
  ) {}

  send(lane: Lane, id: string, job: unknown, urgent: boolean): void {
    const line = this.lines[lane];
    line.waiting[urgent ? "unshift" : "push"]({ id, job });
    this.advance(line);
  }

  status(): QueueStatus {
    return { workers: 1, slots: this.concurrency };
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(Object.values(this.lines).flatMap((line) => [...line.running]));
  }

  private advance(line: Line): void {
    const next = !this.closed && line.running.size < this.concurrency && line.waiting.shift();
    if (!next) return;
    const run: Promise<void> = Promise.resolve()
      .then(() => this.handler(next.job, next.id))
      .then(
        (result) => this.listener.done(next.id, result),
        () => this.listener.lost(next.id, true),
      )
      .finally(() => {
        line.running.delete(run);
        this.advance(line);
      });
    line.running.add(run);
  }
}
