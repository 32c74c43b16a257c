// Runs the work items of a job, and tells whether a failure lies with the instance or with the archive.
import type { Archive, InstanceRef } from "../src/archive/archive";
import { ArchiveError } from "../src/archive/archive-error";
import { archiveAt } from "../src/archive/connect";
import type { Http } from "../src/archive/http/http";
import { Job } from "../src/queue/messages";
import type { JobResult, WorkItem, Outcome } from "../src/queue/messages";
import type { Handler } from "../src/queue/queue";
import { messageOf } from "../src/support/errors";
import { compare } from "./compare/compare";
import type { WorkerContext } from "./context";
import { orGone } from "./gone";
import { checkImages } from "./images/check-images";
import { judgeInstance } from "./judge";
import { screenSeries } from "./screen-series";
import { write } from "./write";

const TOO_MANY_REQUESTS = 429;
const TRIES_BEFORE_FAULT = 2;
/** After this, a job hands back its other writes, because a new registration may need its slot. */
const WRITES_MS = 100;

function perform(context: WorkerContext, item: WorkItem): Promise<Outcome> {
  switch (item.action) {
    case "read":
    case "screen":
      return orGone(context.archive, item.ref, () => judgeInstance(context, item));
    case "compare":
      return compare(context, item);
    case "screen-series":
      return screenSeries(context, item);
    case "images":
      return checkImages(context, item);
    case "write":
      return write(context, item);
  }
}

async function archiveWorks(
  context: WorkerContext,
  item: WorkItem,
  controlInstance: InstanceRef | undefined,
): Promise<boolean> {
  try {
    await context.archive.ping();
    if (item.action !== "write" && controlInstance && controlInstance.key !== item.ref.key)
      await perform(context, { action: "read", ref: controlInstance });
    return true;
  } catch {
    return false;
  }
}

/** After a failure, the worker reads the control instance. If that fails too, the archive is down. */
async function performOrExplain(
  context: WorkerContext,
  item: WorkItem,
  controlInstance: InstanceRef | undefined,
): Promise<Outcome> {
  for (let tries = 1; ; tries++) {
    try {
      return await perform(context, item);
    } catch (error) {
      const message = messageOf(error);
      // A throttled write-back backs off by itself, or it would hold up the verdicts in its lane.
      const busy =
        item.action !== "write" &&
        error instanceof ArchiveError &&
        error.status === TOO_MANY_REQUESTS;
      if (busy || !(await archiveWorks(context, item, controlInstance)))
        return { type: "outage", message };
      if (tries === TRIES_BEFORE_FAULT) return { type: "fault", message };
    }
  }
}

/** The one handler behind both queues. `requests` is emptied into each result. */
export function createHandler(http: Http, requests: JobResult["requests"] = []): Handler {
  const ownRate = http.requestsPerSecond;
  const archives = new Map<string, Archive>();
  return async (message): Promise<JobResult> => {
    const { settings, items, controlInstance } = Job.parse(message);
    const kind = JSON.stringify(settings.endpoint);
    const archive = archives.get(kind) ?? archiveAt(http, settings.endpoint);
    archives.set(kind, archive);
    http.requestsPerSecond = settings.requestsPerSecond ?? ownRate;
    const outcomes: Outcome[] = [];
    const started = performance.now();
    for (const item of items) {
      const outcome = await performOrExplain({ http, archive, settings }, item, controlInstance);
      // At a stop, the rest is handed back untried.
      if (http.closed && (outcome.type === "outage" || outcome.type === "fault")) break;
      outcomes.push(outcome);
      if (outcome.type === "outage") break;
      if (item.action === "write" && performance.now() > started + WRITES_MS) break;
    }
    return { outcomes, requests: requests.splice(0) };
  };
}
