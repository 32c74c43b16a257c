// The task that compares the registrations of one patient. It is named by one of the patient's studies.
import type { UsedStudy } from "../../ledger/compared-studies";
import type { Ledger } from "../../ledger/ledger";
import type { Task } from "../../ledger/tasks";
import { COMPARE_TASK } from "../../ledger/wanted-comparisons";
import type { Compared } from "../../queue/compare-messages";
import { withComparison } from "../../report/comparison";
import type { Thresholds } from "../../report/thresholds";
import { isCompared } from "../comparison/triggers";
import type { Triggers } from "../comparison/triggers";
import { isAbout, newFindingsOnAbsence, notCompared, withholding } from "../comparison/merge";
import type { ImageChecks } from "./images";
import { reviseResult } from "./task-type";
import type { Observer, TaskType } from "./task-type";

export interface CompareOptions {
  thresholds: Thresholds;
  /** Whether an image check follows each comparison. */
  images: boolean;
  /** A finding on absence counts once a second look, this much later, finds the studies unchanged. */
  confirmMs: number;
  /** False for an audit, which must end. */
  neverGivesUp: boolean;
}

/** How often an audit looks again at studies that keep growing. */
const MOST_LOOKS = 15;

function usedStudies({ patientStudies, otherStudies, registrations }: Compared): UsedStudy[] {
  const holders = new Set(registrations.map(({ studyKey }) => studyKey));
  const withFindings = registrations.filter(({ result }) => result.findings.length > 0);
  const suspectKeys = new Set(withFindings.map(({ studyKey }) => studyKey));
  const involved = withFindings.flatMap(({ result }) => [
    ...result.series,
    ...result.findings.flatMap(({ involves }) => involves),
  ]);
  const involvedUids = new Set(involved.map(({ studyInstanceUid }) => studyInstanceUid));
  return [...patientStudies, ...otherStudies].map((study, i) => ({
    ...study,
    role:
      i >= patientStudies.length
        ? "other"
        : holders.has(study.studyKey)
          ? "registrations"
          : "patient",
    hasFindings: suspectKeys.has(study.studyKey) || involvedUids.has(study.studyUid),
  }));
}

export function compareTask(
  ledger: Ledger,
  observer: Observer,
  triggers: Triggers,
  options: CompareOptions,
  imageChecks?: ImageChecks,
): TaskType {
  const { wantedComparisons, comparedStudies, tasks, results } = ledger;
  const { thresholds, images, confirmMs, neverGivesUp } = options;
  const startedAt = new Map<number, number>();
  const looks = new Map<string, number>();
  const finish = ({ id }: Task): number => {
    const time = startedAt.get(id) ?? 0;
    startedAt.delete(id);
    return time;
  };

  /** True if a finding had to be withheld. */
  const storeResults = (
    task: Task,
    { registrations }: Compared,
    { isBusy, isSettled }: { isBusy: boolean; isSettled: boolean },
  ): boolean => {
    let withheldAny = false;
    for (const read of registrations) {
      reviseResult(ledger, observer, read.key, (earlier, stored) => {
        if (!isAbout(read, stored.ref, earlier)) return undefined;
        const withheld = isSettled ? [] : newFindingsOnAbsence(earlier, read.result);
        withheldAny ||= withheld.length > 0;
        const report = withComparison(earlier, withholding(read.result, withheld));
        const inputs = isBusy ? undefined : read.imageInputs;
        return imageChecks?.follow(report, earlier, stored, task, inputs) ?? report;
      });
    }
    return withheldAny;
  };

  const record = (task: Task, outcome: Compared, started: number): void => {
    const { ref, origin } = task;
    const used = usedStudies(outcome);
    const patientKeys = [ref.studyKey, ...outcome.patientStudies.map(({ studyKey }) => studyKey)];
    const isBusy = wantedComparisons.anyBusy(
      used.map(({ studyKey }) => studyKey),
      started,
    );
    const isUnchanged = used.every((study) => comparedStudies.isUnchanged(study));
    // The task of another of the patient's studies is no second look: it may come a moment later.
    const isTooSoon = wantedComparisons.awaitsSecondLook(patientKeys, started);
    const isSettled = isUnchanged && !isBusy && !isTooSoon;
    const mustConfirm = storeResults(task, outcome, { isBusy, isSettled });
    wantedComparisons.fulfil(patientKeys, started);
    // If this study has been deleted, the patient's others are known only from the last comparison.
    for (const study of comparedStudies.removeOfPatient(patientKeys))
      if (outcome.patientStudies.length === 0 && study.studyKey !== ref.studyKey)
        wantedComparisons.add(study, origin, Date.now());
    comparedStudies.add(used, outcome.awaited);
    if (!mustConfirm || (isTooSoon && isUnchanged)) return;
    const look = neverGivesUp ? 0 : (looks.get(ref.studyKey) ?? 0) + 1;
    if (look > 0) looks.set(ref.studyKey, look);
    if (look < MOST_LOOKS) wantedComparisons.lookAgain(ref, origin, Date.now() + confirmMs);
  };

  return {
    kind: COMPARE_TASK,
    workItemFor({ id, ref }) {
      startedAt.set(id, Date.now());
      return {
        action: "compare",
        ref,
        thresholds,
        epoch: triggers.epoch,
        images,
      };
    },
    record(task, outcome) {
      const started = finish(task);
      if (tasks.finish(task) && outcome.type === "compared") record(task, outcome, started);
    },
    giveUp(task, { message }) {
      const { ref, origin } = task;
      finish(task);
      tasks.finish(task);
      const reason = `The archive could not be read for the comparison. ${message}.`;
      for (const key of results.keysOfStudy(ref.studyKey))
        reviseResult(ledger, observer, key, (report, result) =>
          isCompared(result.ref, report) ? notCompared(report, reason, options) : undefined,
        );
      if (!neverGivesUp) return wantedComparisons.fulfil([ref.studyKey], Date.now());
      if (wantedComparisons.retryLater(ref, origin) === 1)
        ledger.db.afterCommit(() => observer.notCompared?.(ref.studyUid, message));
    },
  };
}
