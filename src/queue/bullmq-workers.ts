// The workers' end of the queue on Redis.
import { Worker } from "bullmq";
import { LANES, slotsIn } from "./lanes";
import { within } from "../support/time";
import type { Handler } from "./queue";
import type { RedisLink } from "./redis";
import { KEY_PREFIX } from "./redis-keys";

export const HEARTBEAT_MS = 2000;

/** Takes jobs from every lane. Returns the function that stops it. */
export function startWorkers(
  link: RedisLink,
  handler: Handler,
  concurrency: number,
): () => Promise<void> {
  const connection = link.connect();
  const workers = LANES.map((lane) =>
    new Worker(link.keys.queueOf(lane), (job) => handler(job.data, job.id ?? ""), {
      connection,
      prefix: KEY_PREFIX,
      concurrency: slotsIn(lane, concurrency),
      skipVersionCheck: true,
      // A job whose worker died fails at once: the ledger decides what happens to it.
      maxStalledCount: 0,
      lockDuration: 10_000,
      stalledInterval: 4000,
      drainDelay: 10,
      runRetryDelay: 1000,
    }).on("error", () => {
      // The heartbeat reports Redis's faults, and the coordinator resends what they lose.
    }),
  );
  return () =>
    within(
      5000,
      Promise.all(workers.map((worker) => worker.close(link.control.status !== "ready"))),
    );
}
