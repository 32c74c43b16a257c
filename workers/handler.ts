import type { Archive, InstanceRef } from "../src/archive/archive";
import { ArchiveError, failedWith } from "../src/archive/archive-error";
import { archiveAt } from "../src/archive/connect";
import type { Http } from "../src/archive/http/http";
import type { Handler } from "../src/queue/queue";
import { SELECTION } from "../src/rules/attributes";
import { judge } from "../src/rules/judge";
import type { Report } from "../src/report/report";
import { needsReading } from "../src/rules/screen";
import { messageOf } from "../src/support/errors";
import type { Writer } from "../src/writeback/write-back";
import { WRITERS } from "../src/writeback/write-backs";
import { Job } from "../src/queue/messages";
import type { JobResult, Order, Outcome, Policy } from "../src/queue/messages";

const QUICK_MS = 1000;

interface Means {
  http: Http;
  archive: Archive;
  policy: Policy;
}

/** The archive's own UIDs fill in for those that unreadable bytes did not give. */
export function withIdentity(report: Report, ref: InstanceRef): Report {
  return {
    ...report,
    sopInstanceUid: report.sopInstanceUid || ref.sopUid,
    seriesInstanceUid: report.seriesInstanceUid || ref.seriesUid,
    studyInstanceUid: report.studyInstanceUid || ref.studyUid,
    modality: report.modality || ref.modality,
  };
}

async function clearedByMetadata(archive: Archive, ref: InstanceRef): Promise<boolean> {
  try {
    const metadata = await archive.metadata(ref);
    return metadata !== undefined && !needsReading(metadata);
  } catch (error) {
    // A server that cannot parse a file can still hand it over.
    if (failedWith(error, "server_error", "refused", "bad_reply", "not_found", "denied"))
      return false;
    throw error;
  }
}

function writerOf(kind: string): Writer {
  const writer = WRITERS.find((one) => one.kind === kind);
  if (!writer) throw new Error(`This worker does not know the write-back ${kind}`);
  return writer;
}

async function perform({ http, archive, policy }: Means, order: Order): Promise<Outcome> {
  if (order.action === "write") {
    const context = { http, archive, endpoint: policy.endpoint, options: policy.writeBack };
    return { type: await writerOf(order.kind).write(context, order) };
  }
  const { action, ref } = order;
  if (action === "screen" && (await clearedByMetadata(archive, ref)))
    return { type: "judged", quick: true };
  const started = Date.now();
  const judged = judge(await archive.read(ref, SELECTION), archive.urlOf(ref), policy.rules);
  const quick = Date.now() - started < QUICK_MS;
  const empty = action === "screen" && judged.verdict === "no_matrix";
  return { type: "judged", quick, report: empty ? undefined : withIdentity(judged, ref) };
}

/** A failure is believed to be a deletion only when the archive's index says so. */
async function attempt(means: Means, order: Order): Promise<Outcome> {
  try {
    return await perform(means, order);
  } catch (error) {
    if (!failedWith(error, "not_found", "server_error")) throw error;
    const onStudy = order.action === "write" && writerOf(order.kind).level === "study";
    const ref = onStudy ? { ...order.ref, key: order.ref.studyKey } : order.ref;
    if ((await means.archive.missing([ref])).length > 0) return { type: "gone" };
    throw error;
  }
}

function reads({ action }: Order): boolean {
  return action === "read" || action === "screen";
}

async function archiveWorks(
  means: Means,
  order: Order,
  witness: InstanceRef | undefined,
): Promise<boolean> {
  try {
    await means.archive.ping();
    if (reads(order) && witness && witness.key !== order.ref.key)
      await attempt(means, { action: "read", ref: witness });
    return true;
  } catch {
    return false;
  }
}

/** An order is to blame only if it fails twice and the archive works after each time. */
async function carryOut(
  means: Means,
  order: Order,
  witness: InstanceRef | undefined,
): Promise<Outcome> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt(means, order);
    } catch (error) {
      const message = messageOf(error);
      // A throttled write-back backs off by itself, or it would hold up the verdicts in its lane.
      const busy = reads(order) && error instanceof ArchiveError && error.status === 429;
      if (busy || !(await archiveWorks(means, order, witness))) return { type: "outage", message };
      if (tries === 2) return { type: "fault", message };
    }
  }
}

/** The one handler behind both queues. `requests` is emptied into each result. */
export function createHandler(http: Http, requests: JobResult["requests"] = []): Handler {
  const ownRate = http.requestsPerSecond;
  const archives = new Map<string, Archive>();
  return async (message): Promise<JobResult> => {
    const { policy, orders, witness } = Job.parse(message);
    const kind = JSON.stringify(policy.endpoint);
    const archive = archives.get(kind) ?? archiveAt(http, policy.endpoint);
    archives.set(kind, archive);
    http.requestsPerSecond = policy.requestsPerSecond ?? ownRate;
    const outcomes: Outcome[] = [];
    for (const order of orders) {
      const outcome = await carryOut({ http, archive, policy }, order, witness);
      // At a stop, the rest is handed back untried.
      if (http.closed && (outcome.type === "outage" || outcome.type === "fault")) break;
      outcomes.push(outcome);
      if (outcome.type === "outage") break;
    }
    return { outcomes, requests: requests.splice(0) };
  };
}
