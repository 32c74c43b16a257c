// The work of a watch that follows the first verdict: comparisons, and judging again under new rules.
import type { Page } from "../archive/feed";
import type { StudyIndex } from "../archive/study-index";
import { IMAGES_TASK } from "../ledger/image-inputs";
import type { Ledger } from "../ledger/ledger";
import { COMPARE_TASK } from "../ledger/wanted-comparisons";
import type { Lane } from "../queue/lanes";
import { thresholdsFrom } from "../report/thresholds";
import type { Thresholds } from "../report/thresholds";
import { fingerprintOf } from "../rules/fingerprint";
import type { RuleSettings } from "../rules/rule-settings";
import { CONFIRM_MS, Comparisons } from "./comparison/comparisons";
import { Rejudging } from "./tasks/rejudge";
import type { Observer, TaskType } from "./tasks/task-type";

interface Options extends Thresholds {
  context: "on" | "off";
  images?: boolean;
  scope: "all" | "likely";
  contextDelay: number;
  presenceInterval: number;
}

const BUSY_PAUSE_MS = 50;
const IDLE_PAUSE_MS = 1000;

export class WatchComparisons {
  readonly rejudging: Rejudging;
  private readonly comparisons: Comparisons | undefined;

  constructor(
    private readonly ledger: Ledger,
    private readonly index: StudyIndex,
    observer: Observer,
    rules: RuleSettings,
    private readonly options: Options,
  ) {
    const { contextDelay: delayMs, images = false } = options;
    const thresholds = thresholdsFrom(options);
    if (options.context === "on") {
      const confirmMs = index.hearsOfArrivals ? Math.min(CONFIRM_MS, delayMs) : delayMs;
      this.comparisons = new Comparisons(ledger, observer, {
        thresholds,
        images,
        delayMs,
        confirmMs,
        neverGivesUp: true,
      });
    } else {
      ledger.tasks.dropKind(COMPARE_TASK);
      ledger.wantedComparisons.clear();
    }
    if (!this.comparisons || !images) ledger.tasks.dropKind(IMAGES_TASK);
    const fingerprint = fingerprintOf({
      ...rules,
      comparison: this.comparisons && { ...thresholds, images },
    });
    this.rejudging = new Rejudging(ledger, observer, fingerprint, this.comparisons?.triggers);
  }

  get taskTypes(): TaskType[] {
    return [this.rejudging.taskType, ...(this.comparisons?.taskTypes ?? [])];
  }

  beforeCommit(page: Page): void {
    this.comparisons?.triggers.beforeCommit(page, this.options.scope === "all");
  }

  /** Loops that run until `sleep` rejects. `wake` sends new tasks on their way. */
  loops(sleep: (ms: number) => Promise<void>, wake: () => void): Promise<never>[] {
    return [
      this.queueTasks(sleep, wake),
      ...(this.comparisons ? [this.watchDeletions(this.comparisons, sleep)] : []),
    ];
  }

  private async queueTasks(sleep: (ms: number) => Promise<void>, wake: () => void): Promise<never> {
    const { tasks, wantedComparisons } = this.ledger;
    for (;;) {
      const rejudges = this.rejudging.queueNext(
        () =>
          wantedComparisons.countUntried("backfill") === 0 &&
          !this.hasBackfillTasks(IMAGES_TASK, "images"),
      );
      // While a patient's registrations are still being judged, each comparison would be repeated.
      const isJudging = this.rejudging.hasTasks || this.hasBackfillTasks("judge", "likely");
      const compares = this.comparisons?.queueDue(isJudging ? ["live"] : ["live", "backfill"]);
      if (rejudges || compares) wake();
      const isBusy = this.rejudging.hasTasks || tasks.pending(COMPARE_TASK) > 0;
      const now = Date.now();
      const untilDueMs = Math.max(BUSY_PAUSE_MS, wantedComparisons.nextDueAt(now) - now);
      await sleep(
        isBusy ? BUSY_PAUSE_MS : Math.min(IDLE_PAUSE_MS, this.options.contextDelay, untilDueMs),
      );
    }
  }

  private hasBackfillTasks(kind: string, lane: Lane): boolean {
    return this.ledger.tasks
      .counts()
      .some((count) => count.kind === kind && count.lane === lane && count.origin === "backfill");
  }

  private async watchDeletions(
    comparisons: Comparisons,
    sleep: (ms: number) => Promise<void>,
  ): Promise<never> {
    for (;;) {
      await sleep(this.options.presenceInterval);
      await comparisons.checkUsedStudies(this.index);
    }
  }
}
