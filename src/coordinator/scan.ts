// One audit of an archive, from its listing to the last verdict.
import type { Archive } from "../archive/archive";
import { ArchiveError, failedWith, isRefusal } from "../archive/archive-error";
import { ONE_RUN_WAIT_MS, archiveAt, detect, feedAt } from "../archive/connect";
import { backfillProgress } from "../archive/feed";
import type { Http } from "../archive/http/http";
import { Ledger } from "../ledger/ledger";
import { sum } from "../ledger/totals";
import { InProcessQueue } from "../queue/in-process";
import type { Handler } from "../queue/queue";
import type { Report } from "../report/report";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { reconnectDelayMs, sleep } from "../support/time";
import { Pipeline } from "./pipeline";
import { ScanComparisons } from "./scan-comparisons";
import { RetrievalRefusals } from "./scan-refusals";
import type { Observer } from "./tasks/task-type";

const TRIES_TO_CONNECT = 3;
const LONGEST_PAUSE_MS = 5000;
const PROGRESS_INTERVAL_MS = 20;

export interface ScanListener {
  /** Without a report, the instance holds no matrix. */
  judged(report: Report | undefined): void;
  progress(done: number, found: number, listed: boolean): void;
  /** Part of the archive could not be listed. */
  gap(message: string): void;
}

/** A gateway that has lost its route says 404 to everything, and that is an outage. */
async function isDenial(error: ArchiveError, archive: Archive): Promise<boolean> {
  if (!isRefusal(error)) return false;
  return (
    error.outcome !== "not_found" ||
    archive.ping().then(
      () => true,
      () => false,
    )
  );
}

/** Judges what an archive holds now, through the service's pipeline and a temporary ledger. */
export async function scan(
  http: Http,
  handler: Handler,
  settings: Settings,
  listener: ScanListener,
): Promise<void> {
  if (settings.concurrency === 0)
    throw new UserError("scan does its own work, so --concurrency must be 1 or more");
  const giveUp = (problem: string): UserError =>
    new UserError(`Cannot use ${http.base}: ${problem}`);
  // An audit has to end, so an outage is sat out for two time-outs and no longer.
  const longestWaitMs = 2 * settings.timeout;
  const withRetries = async <T>(work: () => Promise<T>, archive?: Archive): Promise<T> => {
    const started = Date.now();
    let denied = false;
    for (let failures = 1; ; failures++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof ArchiveError) || http.closed) throw error;
        const isFinal = archive
          ? denied && isRefusal(error)
          : failures >= TRIES_TO_CONNECT || failedWith(error, "denied", "not_found", "timeout");
        if (isFinal || Date.now() > started + longestWaitMs) throw giveUp(error.message);
        // A denial is final when it comes twice in a row.
        denied = archive !== undefined && (await isDenial(error, archive));
        await sleep(reconnectDelayMs(failures, LONGEST_PAUSE_MS));
      }
    }
  };
  const endpoint = await withRetries(() => detect(http, settings.source, ONE_RUN_WAIT_MS));
  const refusals = new RetrievalRefusals();
  http.observe = (_outcome, _seconds, error) => refusals.noteRequest(error);
  const ledger = Ledger.open();
  let fault: Error | undefined;
  let outageSince: number | undefined;
  let done = 0;
  let listed = false;
  let carriersListed = false;
  const fail = (error: unknown): void => void (fault ??= error as Error);
  const observer: Observer = {
    judged(task, report) {
      done++;
      if (!comparisons?.holds(task, report)) listener.judged(report);
    },
    revised() {},
    wrote() {},
    retrieval(problem) {
      outageSince = problem ? (outageSince ?? Date.now()) : undefined;
      if (problem && Date.now() > (outageSince ?? 0) + longestWaitMs) fail(giveUp(problem));
    },
  };
  const comparisons =
    settings.context === "on" ? new ScanComparisons(ledger, observer, settings) : undefined;
  const pipeline = new Pipeline({
    http,
    endpoint,
    ledger,
    settings,
    handler,
    fail,
    openQueue: (run, events) =>
      new InProcessQueue(
        async (job, id) => {
          const result = await run(job, id);
          refusals.noteJob(job, result);
          return result;
        },
        settings.concurrency,
        events,
      ),
    observer,
    moreTaskTypes: comparisons?.taskTypes,
  });
  const context = {
    ...pipeline.ledgerAccess(false),
    withRetries: <T>(work: () => Promise<T>) => withRetries(work, archiveAt(http, endpoint)),
    sleep,
    polled() {},
    notice() {},
    carriersListed: () => void (carriersListed = true),
    gap: (message: string) => listener.gap(message),
  };
  feedAt(http, endpoint, context)
    .listOnce()
    .then(() => (listed = true), fail);
  try {
    for (let pending = 1; !listed || pending > 0 || comparisons?.isDone === false;) {
      await sleep(PROGRESS_INTERVAL_MS);
      if (fault) throw fault;
      if (comparisons && (listed || carriersListed)) {
        if (comparisons.queueDue()) pipeline.wake();
        for (const report of comparisons.finishedReports()) listener.judged(report);
      }
      pending = sum(ledger.tasks.counts());
      const refusal = refusals.final(done, listed ? pending : Infinity);
      if (refusal) throw giveUp(refusal);
      const { total = 0 } = backfillProgress(context);
      const found = done + sum(ledger.tasks.backlog());
      listener.progress(done, Math.max(found, listed ? 0 : total), listed);
    }
  } finally {
    await pipeline.stop();
    for (const report of comparisons?.heldReports() ?? []) listener.judged(report);
    ledger.close();
  }
}
