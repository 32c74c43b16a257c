// The task that gives an instance its verdict.
import { isDeepStrictEqual } from "node:util";
import type { Archive, InstanceRef } from "../../archive/archive";
import type { Ledger } from "../../ledger/ledger";
import { isHit, isUrgent } from "../../ledger/tasks";
import type { Task } from "../../ledger/tasks";
import { errorReport } from "../../rules/judge";
import type { Report } from "../../report/report";
import { hasOtherNumbers, haveSameMatrices } from "../../report/signature";
import type { RuleSettings } from "../../rules/rule-settings";
import { keepingComparison } from "../comparison/merge";
import type { Observer, TaskType } from "./task-type";

interface Options {
  rules: RuleSettings;
  /** Read even unlikely carriers from their bytes. */
  screenBytes: boolean;
  /** False under `--context off`. */
  keepsComparisons: boolean;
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

function showsOverwrite(earlier: Report | undefined, now: Report): boolean {
  if (!earlier || [earlier.verdict, now.verdict].includes("error")) return false;
  return isDeepStrictEqual(earlier.ruleSet, now.ruleSet)
    ? !haveSameMatrices(earlier, now)
    : hasOtherNumbers(earlier, now);
}

export function judgeTask(
  ledger: Ledger,
  archive: Archive,
  observer: Observer,
  { rules, screenBytes, keepsComparisons }: Options,
): TaskType {
  const store = (asked: Task, found: Report | undefined): void => {
    const { ref } = asked;
    // A hit that proves to hold no matrix is like any other screened instance.
    const given = isHit(asked) && found?.verdict === "no_matrix" ? undefined : found;
    const isPresent = given && ledger.results.byKey(ref.key)?.deletedAt === null;
    const earlier = isPresent ? ledger.results.reportOf(ref.key) : undefined;
    const report =
      given && keepingComparison(withIdentity(given, ref), keepsComparisons ? earlier : undefined);
    // Where the archive tells of no overwrite, a new check may be the first to see one.
    const isOverwritten = report && ref.version === "" && showsOverwrite(earlier, report);
    const task: Task = isOverwritten ? { ...asked, origin: "live" } : asked;
    if (!ledger.record(task, report, isUrgent(task))) return;
    // A copy may have taken its original's origin.
    const origin =
      (task.ref.copiedFrom && ledger.results.byKey(task.ref.key)?.origin) || task.origin;
    ledger.db.afterCommit(() => observer.judged({ ...task, origin }, report));
  };
  return {
    kind: "judge",
    workItemFor: (task) => ({
      action: task.lane === "screen" && !screenBytes && !isHit(task) ? "screen" : "read",
      ref: archive.shorten?.(task.ref) ?? task.ref,
    }),
    record(task, outcome) {
      if (outcome.type === "judged") store(task, outcome.report);
      else if (ledger.tasks.finish(task)) ledger.forget(task.ref);
    },
    giveUp(task, error) {
      const { ref } = task;
      const earlier = ledger.results.byKey(ref.key);
      // A check that could not be repeated must not erase a fault of the very same bytes.
      if (
        (earlier?.verdict === "fail" || earlier?.verdict === "warn") &&
        earlier.ref.version === ref.version &&
        earlier.deletedAt === null
      )
        ledger.tasks.finish(task);
      else store(task, errorReport(archive.urlOf(ref), error, rules));
    },
  };
}
