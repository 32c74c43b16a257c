import { ArchiveError, failedWith } from "../archive/archive-error";
import { detect, feedAt } from "../archive/connect";
import type { Http } from "../archive/http";
import { Ledger } from "../ledger/ledger";
import { InProcessQueue } from "../queue/in-process";
import type { Report } from "../rules/report";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { backOffMs, sleep } from "../support/time";
import { Pipeline } from "./pipeline";

export interface ScanListener {
  /** Without a report, the instance holds no matrix. */
  judged(report: Report | undefined): void;
  progress(done: number, found: number, listed: boolean): void;
  /** Part of the archive could not be listed. */
  gap(message: string): void;
}

/** Judges what an archive holds now, through the service's pipeline and a temporary ledger. */
export async function scan(http: Http, settings: Settings, listener: ScanListener): Promise<void> {
  if (settings.concurrency === 0)
    throw new UserError("scan does its own work, so --concurrency must be 1 or more");
  const giveUp = (problem: string): UserError =>
    new UserError(`Cannot use ${http.base}: ${problem}`);
  // An audit has to end, so an outage is sat out for two time-outs and no longer.
  const patienceMs = 2 * settings.timeout;
  const persist = async <T>(work: () => Promise<T>, first = false): Promise<T> => {
    const started = Date.now();
    for (let failures = 1; ; failures++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof ArchiveError) || http.closed) throw error;
        const hopeless =
          first && (failures >= 3 || failedWith(error, "denied", "not_found", "timeout"));
        if (hopeless || Date.now() > started + patienceMs) throw giveUp(error.message);
        await sleep(backOffMs(failures, 250, 5000));
      }
    }
  };
  const endpoint = await persist(() => detect(http, settings.source), true);
  const ledger = Ledger.open();
  let fault: Error | undefined;
  let outageSince: number | undefined;
  let done = 0;
  let listed = false;
  const fail = (error: unknown): void => void (fault ??= error as Error);
  const pipeline = new Pipeline({
    http,
    endpoint,
    ledger,
    settings,
    fail,
    openQueue: (handler, events) => new InProcessQueue(handler, settings.concurrency, events),
    observer: {
      judged(_, report) {
        done++;
        listener.judged(report);
      },
      wrote() {},
      retrieval(problem) {
        outageSince = problem ? (outageSince ?? Date.now()) : undefined;
        if (problem && Date.now() > (outageSince ?? 0) + patienceMs) fail(giveUp(problem));
      },
    },
  });
  const context = {
    ...pipeline.intake(false),
    persist,
    sleep,
    polled() {},
    notice() {},
    gap: (message: string) => listener.gap(message),
  };
  feedAt(http, endpoint, context)
    .listOnce()
    .then(() => (listed = true), fail);
  try {
    for (let pending = 1; !listed || pending > 0;) {
      await sleep(20);
      if (fault) throw fault;
      pending = ledger.tasks.counts().reduce((sum, { n }) => sum + n, 0);
      listener.progress(done, done + pending, listed);
    }
  } finally {
    await pipeline.stop();
    ledger.close();
  }
}
