// Starts the image thread and carries its requests. However it ends, each one gets a reason.
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { codeOf } from "../support/errors";
import type { NotCompared } from "./not-compared";
import type { Reply, Request } from "./worker-messages";

// A thread cannot run TypeScript, so the sources use the built program too.
const PROGRAM = join(
  __dirname,
  __filename.endsWith(".ts") ? "../../dist/src/imaging" : ".",
  "worker-thread.js",
);

export interface ThreadLimits {
  /** The thread is ended if it has work and gives no answer for this long. */
  silenceMs?: number;
  /** For its JavaScript objects. Pixels are held outside that heap, under limits of their own. */
  heapMb?: number;
}

const DEFAULT_LIMITS = { silenceMs: 120_000, heapMb: 512 };

export class WorkerLink {
  /** Set once the thread has ended. */
  ended: NotCompared | undefined;
  private readonly worker: Worker;
  private readonly pending = new Map<number, (result: object) => void>();
  private readonly silenceMs: number;
  private watchdog: NodeJS.Timeout | undefined;
  private nextId = 0;

  constructor(
    limits: ThreadLimits,
    private readonly onEnd: () => void,
  ) {
    this.silenceMs = limits.silenceMs ?? DEFAULT_LIMITS.silenceMs;
    const resourceLimits = { maxOldGenerationSizeMb: limits.heapMb ?? DEFAULT_LIMITS.heapMb };
    this.worker = new Worker(PROGRAM, { execArgv: [], resourceLimits });
    this.worker.on("message", ({ id, result }: Reply) => {
      this.pending.get(id)?.(result);
      this.pending.delete(id);
      this.watch();
    });
    this.worker.on("error", (error) => {
      const code = codeOf(error) || "an internal error";
      const what = code === "ERR_WORKER_OUT_OF_MEMORY" ? "ran out of memory" : `crashed (${code})`;
      void this.end(`The image check ${what}.`);
    });
    this.worker.on("exit", () => void this.end("The image check ended before it was done."));
    this.watch();
  }

  ask<T extends object>(request: Request): Promise<T | NotCompared> {
    if (this.ended) return Promise.resolve(this.ended);
    return new Promise((resolve) => {
      const id = this.nextId++;
      this.worker.postMessage({ id, request }, request.kind === "block" ? [request.buffer] : []);
      this.pending.set(id, resolve as (result: object) => void);
      if (this.pending.size === 1) this.watch();
    });
  }

  async end(reason: string): Promise<void> {
    if (!this.ended) {
      this.ended = { reason };
      for (const resolve of this.pending.values()) resolve(this.ended);
      this.pending.clear();
      clearTimeout(this.watchdog);
      this.onEnd();
    }
    await this.worker.terminate();
  }

  /** The timer also keeps the process alive while there is work; an idle thread does not. */
  private watch(): void {
    if (this.ended) return;
    clearTimeout(this.watchdog);
    this.worker.unref();
    if (this.pending.size === 0) return;
    const reason = `The image check gave no answer for ${this.silenceMs / 1000} s, and was stopped.`;
    this.watchdog = setTimeout(() => void this.end(reason), this.silenceMs);
  }
}
