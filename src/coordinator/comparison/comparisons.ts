// Runs the comparisons of a watch or a scan: it turns quiet studies into tasks, and notices deletions.
import { ArchiveError } from "../../archive/archive-error";
import type { Origin } from "../../archive/feed";
import type { StudyIndex } from "../../archive/study-index";
import type { Ledger } from "../../ledger/ledger";
import { Priority } from "../../ledger/tasks";
import { COMPARE_TASK } from "../../ledger/wanted-comparisons";
import type { ComparedStudy } from "../../queue/compare-messages";
import { compareTask } from "../tasks/compare";
import type { CompareOptions } from "../tasks/compare";
import { ImageChecks } from "../tasks/images";
import type { Observer, TaskType } from "../tasks/task-type";
import { Triggers } from "./triggers";

/** One comparison serves all studies of a patient, so more at a time would often repeat it. */
const MOST_TASKS = 8;
/** The studies behind findings that are checked for deletions at a time. */
const CHECKS_OF_FINDINGS = 50;

/** Long enough for a sender to store another slice. */
export const CONFIRM_MS = 2000;

export class Comparisons {
  readonly triggers: Triggers;
  readonly taskTypes: TaskType[];

  constructor(
    private readonly ledger: Ledger,
    observer: Observer,
    options: CompareOptions & { delayMs: number },
  ) {
    this.triggers = new Triggers(ledger, options.delayMs);
    const imageChecks = options.images
      ? new ImageChecks(ledger, observer, this.triggers)
      : undefined;
    this.taskTypes = [
      compareTask(ledger, observer, this.triggers, options, imageChecks),
      ...(imageChecks ? [imageChecks.taskType] : []),
    ];
  }

  /** Makes tasks of the studies that are due. True if it made any. */
  queueDue(origins: readonly Origin[]): boolean {
    const { db, tasks, wantedComparisons } = this.ledger;
    return origins
      .map((origin) => {
        const queued =
          tasks.counts().find((count) => count.kind === COMPARE_TASK && count.origin === origin)
            ?.n ?? 0;
        const due = wantedComparisons.due(origin, Date.now(), Math.max(0, MOST_TASKS - queued));
        const priority = origin === "live" ? Priority.urgent : Priority.background;
        if (due.length === 0) return false;
        db.transaction(() => {
          for (const study of due) {
            const ref = {
              ...study,
              key: study.studyKey,
              version: "",
              seriesUid: "",
              sopUid: "",
              modality: "",
            };
            tasks.add({ kind: COMPARE_TASK, ref, lane: "compare", origin, priority });
          }
        });
        return true;
      })
      .includes(true);
  }

  /** No archive but Azure announces a deletion, so the studies that were used are looked up in turn. */
  async checkUsedStudies(index: StudyIndex): Promise<void> {
    const { db, comparedStudies } = this.ledger;
    const started = Date.now();
    const take = (hasFindings: boolean, limit: number): ComparedStudy[] =>
      db.transaction(() => comparedStudies.takeOldest(hasFindings, limit, started));
    let used = [...take(true, CHECKS_OF_FINDINGS), ...take(false, index.routineChecks)];
    try {
      while (used.length > 0) {
        const versions = new Map(
          (await index.describe(used)).map(({ studyKey, version }) => [studyKey, version]),
        );
        const changed = used.filter(({ studyKey, version }) => versions.get(studyKey) !== version);
        db.transaction(() => changed.forEach((study) => this.triggers.wantUnlessWanted(study)));
        used = Date.now() < started + index.furtherChecksMs ? take(true, CHECKS_OF_FINDINGS) : [];
      }
    } catch (error) {
      // The poll reports an outage, and a later round tries again.
      if (!(error instanceof ArchiveError)) throw error;
    }
  }
}
