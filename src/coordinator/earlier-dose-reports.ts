// Version 0.1 counted dose reports as `no_matrix`, and its ledger does not say which they are. A
// reconciliation lists each again as a likely carrier, and it is then read once more.
import { z } from "zod";
import type { InstanceRef } from "../archive/archive";
import type { FeedOptions } from "../archive/feed";
import type { Ledger } from "../ledger/ledger";
import { Priority } from "../ledger/tasks";
import type { TaskType } from "./tasks/task-type";

const KIND = "dose-report";
/** When a version that reads dose reports first used the ledger. */
const UPGRADED_AT = "dose-reports.since";
const ORTHANC_SWEEP = "sweep.orthanc";
const AZURE_BACKFILL = "sweep.azure";
const OrthancSweep = z.object({ breaks: z.number(), finishedAt: z.number() });
/** The reconciliation intervals in which a feed has listed everything once. */
const INTERVALS_TO_CATCH_UP = 2;

interface Options extends Pick<FeedOptions, "scope" | "reconcileInterval"> {
  source: string;
  fromNow: boolean;
}

/** `forgetSweeps` would do too much: what arrived during the upgrade must still count as live. */
function makeReconciliationDue(ledger: Ledger): void {
  const sweep = OrthancSweep.optional().parse(ledger.state(ORTHANC_SWEEP));
  // A time of 0 means that the first sweep has not ended, and any other early time is overdue.
  if (sweep) {
    const due = { ...sweep, finishedAt: Math.min(sweep.finishedAt, 1) };
    ledger.commit({ state: { [ORTHANC_SWEEP]: due } });
  }
  ledger.db.run("DELETE FROM state WHERE name = ?", AZURE_BACKFILL);
  ledger.db.run("UPDATE listings SET listed_at = 0 WHERE count > 0");
}

function noteUpgrade(ledger: Ledger): number {
  const known = z.number().optional().parse(ledger.state(UPGRADED_AT));
  if (known !== undefined) return known;
  const now = Date.now();
  ledger.db.transaction(() => {
    makeReconciliationDue(ledger);
    ledger.commit({ state: { [UPGRADED_AT]: now } });
  });
  return now;
}

function listenForDoseReports(ledger: Ledger, options: Options): void {
  const { tasks, results, seen } = ledger;
  const { source, scope, fromNow, reconcileInterval } = options;
  const caughtUpAt = noteUpgrade(ledger) + INTERVALS_TO_CATCH_UP * reconcileInterval;
  /** True once for each stored version. The mark is a hash, like the instance's own. */
  const isFirstMeeting = (ref: InstanceRef): boolean =>
    seen.add({ ...ref, key: `${KIND}/${ref.key}` });
  ledger.listen((event) => {
    if (event.type !== "listed" || !event.discovery.likely || event.ref.modality !== "SR") return;
    const { ref, isNew, discovery } = event;
    if (!isFirstMeeting(ref)) return;
    if (isNew) {
      // --scope likely passed over them, so an old one looks new. Only Orthanc's log knows better.
      const fromLog = source === "orthanc" && discovery.tag === undefined;
      if (scope === "likely" && !fromLog && discovery.origin === "live" && Date.now() < caughtUpAt)
        tasks.addJudging(ref, "likely", "backfill");
      return;
    }
    // An archive without versions calls all that it lists again live, so it cannot tell.
    const mayBeLeftOut = fromNow && (discovery.origin === "backfill" || ref.version === "");
    if (mayBeLeftOut || results.byKey(ref.key) || tasks.has("judge", ref.key)) return;
    tasks.add({ kind: KIND, ref, lane: "likely", origin: "backfill", priority: Priority.last });
  });
}

/** Reads before it judges, so that a report without a matrix is not counted a second time. */
export function earlierDoseReportsTask(ledger: Ledger, options: Options): TaskType {
  const { tasks } = ledger;
  if (ledger.isFromFirstRelease) listenForDoseReports(ledger, options);
  const judge = (ref: InstanceRef): void => {
    // A waiting task or a result may be for a newer version, which this one must not replace.
    if (!tasks.has("judge", ref.key) && !ledger.results.byKey(ref.key))
      tasks.addJudging(ref, "likely", "backfill");
  };
  return {
    kind: KIND,
    workItemFor: ({ ref }) => ({ action: "read", ref }),
    record(task, outcome) {
      if (!tasks.finish(task) || outcome.type !== "judged") return;
      if (outcome.report?.verdict !== "no_matrix") judge(task.ref);
    },
    // The ordinary task then gives it the verdict `error`, so that it is not passed over unseen.
    giveUp(task) {
      if (tasks.finish(task)) judge(task.ref);
    },
  };
}
