// The worker process: stateless, any number, on any host that reaches Redis and the archive.
import { ArchiveError, failedWith } from "../src/archive/archive-error";
import { detect } from "../src/archive/connect";
import type { Http } from "../src/archive/http/http";
import { secureContextFor } from "../src/archive/http/secure-context";
import { HEARTBEAT_MS, startWorkers } from "../src/queue/bullmq-workers";
import { RedisLink } from "../src/queue/redis";
import { queueNameFor } from "../src/queue/queue-name";
import { createHandler } from "./handler";
import { Health } from "../src/log/health";
import type { Logger } from "../src/log/log";
import type { JobResult } from "../src/queue/messages";
import type { Settings } from "../src/settings/schema";
import { UserError } from "../src/support/errors";
import { reconnectDelayMs, sleep } from "../src/support/time";

/** Heartbeats without a watch before that is worth a line in the log. */
const HEARTBEATS_BEFORE_WARNING = 5;

/** A worker that cannot reach the archive takes no job, so it never holds up those that can. */
async function awaitArchive(http: Http, health: Health, stop: AbortSignal): Promise<void> {
  for (let failures = 1; ; failures++) {
    try {
      // Each job names its source, so any answer will do.
      await detect(http, "auto", 0);
      return health.report("archive", http);
    } catch (error) {
      if (!(error instanceof ArchiveError) || stop.aborted) throw error;
      const problem = `Cannot use the archive at ${http.url.host}: ${error.message}`;
      if (failedWith(error, "denied")) throw new UserError(problem);
      health.report("archive", http, problem);
      await sleep(reconnectDelayMs(failures), stop);
    }
  }
}

export async function runWorker(
  http: Http,
  settings: Settings,
  log: Logger,
  stop: AbortSignal,
): Promise<void> {
  const { redis, concurrency } = settings;
  if (!redis) throw new UserError("A worker needs --redis, with the same Redis as the watch");
  if (concurrency === 0) throw new UserError("A worker's --concurrency must be 1 or more");
  const health = new Health(log);
  const link = new RedisLink(redis, queueNameFor(http.base, settings), secureContextFor(settings));
  const self = { role: "worker", slots: concurrency } as const;
  const requests: JobResult["requests"] = [];
  let stopWorkers: (() => Promise<void>) | undefined;
  stop.addEventListener("abort", () => http.close());
  try {
    await awaitArchive(http, health, stop);
    http.observe = (outcome, seconds) => requests.push([outcome, Number(seconds.toFixed(4))]);
    http.pacer = link.pacer;
    await link.settled();
    for (let beatsWithoutWatch = 0; ; await sleep(HEARTBEAT_MS, stop)) {
      try {
        const members = await link.heartbeat(self);
        health.report("queue", link);
        if (!stopWorkers) log.info(`Working for ${http.base} on BullMQ queue ${link.name}`);
        stopWorkers ??= startWorkers(link, createHandler(http, requests), concurrency);
        beatsWithoutWatch = members.some((member) => member.role === "watch")
          ? 0
          : beatsWithoutWatch + 1;
      } catch (error) {
        const { problem, permanent } = link.describe(error);
        if (permanent && !stopWorkers) throw new UserError(problem);
        health.report("queue", link, problem);
        beatsWithoutWatch = 0;
      }
      if (beatsWithoutWatch === HEARTBEATS_BEFORE_WARNING) {
        log.warn(
          `No watch feeds queue ${link.name}. If the watch names the archive by another URL, give both the same --queue-name`,
        );
      }
    }
  } catch (error) {
    if (!stop.aborted) throw error;
  } finally {
    http.close();
    await stopWorkers?.();
    await link.close();
  }
}
