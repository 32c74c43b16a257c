// The task that gives an instance its verdict.
import type { Archive } from "../../archive/archive";
import type { Ledger } from "../../ledger/ledger";
import { isUrgent } from "../../ledger/tasks";
import type { Task } from "../../ledger/tasks";
import { errorReport } from "../../rules/judge";
import type { Report } from "../../report/report";
import type { RuleSettings } from "../../rules/rule-settings";
import { withIdentity } from "../../../workers/handler";
import type { Observer, TaskType } from "./task-type";

interface Options {
  rules: RuleSettings;
  /** Read even unlikely carriers from their bytes. */
  screenBytes: boolean;
}

export function judgeTask(
  ledger: Ledger,
  archive: Archive,
  observer: Observer,
  { rules, screenBytes }: Options,
): TaskType {
  const store = (task: Task, report: Report | undefined): void => {
    if (ledger.record(task, report, isUrgent(task)))
      ledger.db.afterCommit(() => observer.judged(task, report));
  };
  return {
    kind: "judge",
    orderFor: ({ lane, ref }) => ({
      action: lane === "screen" && !screenBytes ? "screen" : "read",
      ref,
    }),
    record(task, outcome) {
      if (outcome.type === "judged") store(task, outcome.report);
      else if (ledger.tasks.finish(task)) ledger.forget(task.ref);
    },
    giveUp(task, error) {
      const { ref } = task;
      const earlier = ledger.results.byKey(ref.key);
      // A check that could not be repeated must not erase a failure of the very same bytes.
      if (
        earlier?.verdict === "fail" &&
        earlier.ref.version === ref.version &&
        earlier.deletedAt === null
      )
        ledger.tasks.finish(task);
      else store(task, withIdentity(errorReport(archive.urlOf(ref), error, rules), ref));
    },
  };
}
