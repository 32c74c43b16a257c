// Turns the outcomes of a watch into log lines and metrics.
import type { Revised } from "../ledger/revisions";
import type { Task } from "../ledger/tasks";
import type { Metrics } from "../metrics/metrics";
import { relaxedRules, relaxedRulesNote } from "../rules/relaxed-rules";
import { faultyRules, worstFinding } from "../report/report";
import type { Report } from "../report/report";
import type { Logger } from "../log/log";
import type { Observer } from "./tasks/task-type";

function logVerdict(log: Logger, report: Report, origin: string): void {
  const { verdict, sopInstanceUid, studyInstanceUid, manufacturer, model, error, ruleSet } = report;
  const [worst, rules] = [worstFinding(report), faultyRules(report)];
  const level = verdict === "warn" ? "warn" : worst || error ? "error" : "debug";
  const detail = error?.message ?? (worst && `${worst.rule}: ${worst.message}`);
  log[level](
    {
      verdict,
      origin,
      sopInstanceUid,
      studyInstanceUid,
      manufacturer,
      model,
      rules,
      relaxedRules: relaxedRules(ruleSet),
    },
    `${detail ? `${verdict}: ${detail}` : verdict} ${relaxedRulesNote(ruleSet)}`.trim(),
  );
}

export class WatchObserver implements Observer {
  /** Why the archive refused the latest write-back that failed. */
  lastRefusal: string | undefined;
  private readonly refusedKinds = new Set<string>();

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
    readonly retrieval: Observer["retrieval"],
  ) {}

  judged(task: Task, report: Report | undefined): void {
    this.metrics.observeDelay(task);
    if (report) logVerdict(this.log, report, task.origin);
  }

  revised({ report, origin }: Revised): void {
    logVerdict(this.log, report, origin);
  }

  notCompared(studyInstanceUid: string, problem: string): void {
    this.log.warn(
      { studyInstanceUid },
      `The registrations of this study's patient could not be compared, and will be tried again. ${problem}`,
    );
  }

  wrote({ kind, ref, attempts }: Task, problem?: string): void {
    this.metrics.observeWriteBack(kind, !problem);
    this.lastRefusal = problem ?? this.lastRefusal;
    // An archive that refuses one write-back refuses them all, so that is said once.
    if (problem && !this.refusedKinds.has(kind)) {
      this.refusedKinds.add(kind);
      this.log.error(
        { sopInstanceUid: ref.sopUid },
        `Cannot write back a ${kind}: ${problem}. The verdict is kept, and the write is retried`,
      );
    } else if (!problem && attempts > 0 && this.refusedKinds.delete(kind)) {
      this.log.info(`Writing back a ${kind} works again`);
    }
  }
}
