// The comparisons of a scan. A registration's report is held back until it has been compared.
import { IMAGES_TASK } from "../ledger/image-inputs";
import type { Ledger } from "../ledger/ledger";
import type { Task } from "../ledger/tasks";
import type { Report } from "../report/report";
import { thresholdsFrom } from "../report/thresholds";
import type { Thresholds } from "../report/thresholds";
import { CONFIRM_MS, Comparisons } from "./comparison/comparisons";
import { notCompared } from "./comparison/merge";
import { isCompared } from "./comparison/triggers";
import type { Observer, TaskType } from "./tasks/task-type";

export class ScanComparisons {
  private readonly comparisons: Comparisons;
  private readonly wanted: { thresholds: Thresholds; images: boolean };
  private readonly heldKeys = new Set<string>();

  constructor(
    private readonly ledger: Ledger,
    observer: Observer,
    options: Thresholds & { images?: boolean },
  ) {
    this.wanted = { thresholds: thresholdsFrom(options), images: options.images ?? false };
    this.comparisons = new Comparisons(ledger, observer, {
      ...this.wanted,
      delayMs: 0,
      confirmMs: CONFIRM_MS,
      neverGivesUp: false,
    });
  }

  get taskTypes(): TaskType[] {
    return this.comparisons.taskTypes;
  }

  get isDone(): boolean {
    const { wantedComparisons, tasks } = this.ledger;
    return tasks.pending(IMAGES_TASK) === 0 && wantedComparisons.count() === 0;
  }

  private get isJudging(): boolean {
    return this.ledger.tasks
      .counts()
      .some(({ kind, lane }) => kind === "judge" && lane === "likely");
  }

  /** True if the report is held back. */
  holds({ ref }: Task, report: Report | undefined): boolean {
    if (isCompared(ref, report)) this.heldKeys.add(ref.key);
    return this.heldKeys.has(ref.key);
  }

  /** Call it once the likely carriers are listed. True if it made tasks. */
  queueDue(): boolean {
    return !this.isJudging && this.comparisons.queueDue(["backfill", "live"]);
  }

  /** Gives the held reports once no comparison is left, so that they do not wait for the screening. */
  finishedReports(): Iterable<Report> {
    return this.heldKeys.size > 0 && this.isDone && !this.isJudging ? this.heldReports() : [];
  }

  /** Gives each report once. */
  *heldReports(): Generator<Report> {
    for (const key of this.heldKeys) {
      this.heldKeys.delete(key);
      const report = this.ledger.results.reportOf(key);
      if (!report) continue;
      yield report.comparison
        ? report
        : notCompared(report, "The scan ended before it was compared.", this.wanted);
    }
  }
}
