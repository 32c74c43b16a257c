// The task that compares the pixels of one registration's series. A comparison of headers asks for it.
import { IMAGES_TASK, ImageInputs } from "../../ledger/image-inputs";
import type { Ledger } from "../../ledger/ledger";
import type { StoredResult } from "../../ledger/results";
import { Priority } from "../../ledger/tasks";
import type { Task } from "../../ledger/tasks";
import type { Report } from "../../report/report";
import { withImageCheck } from "../../rules/context/image-rule";
import { imagesNotCompared, isAbout, notRepeated } from "../comparison/merge";
import { isCompared } from "../comparison/triggers";
import type { Triggers } from "../comparison/triggers";
import { reviseResult } from "./task-type";
import type { Observer, TaskType } from "./task-type";

const WAITING = "The image check has not run yet.";

export class ImageChecks {
  readonly taskType: TaskType;
  private readonly inputs: ImageInputs;

  constructor(
    private readonly ledger: Ledger,
    observer: Observer,
    triggers: Triggers,
  ) {
    const { tasks } = ledger;
    const inputs = (this.inputs = new ImageInputs(ledger.db));
    ledger.listen((event) => {
      // "Check again" covers the pixels too.
      const isJudgedAgain =
        event.type === "judged" && !event.revised && isCompared(event.ref, event.report);
      if (isJudgedAgain || event.type === "deleted") inputs.remove(event.ref.key);
    });
    this.taskType = {
      kind: IMAGES_TASK,
      workItemFor: ({ ref }) => ({ action: "images", ref, epoch: triggers.epoch }),
      record(task, outcome) {
        if (!tasks.finish(task)) return;
        inputs.remove(task.ref.key);
        if (outcome.type !== "images") return;
        reviseResult(ledger, observer, task.ref.key, (report, { ref }) => {
          if (!isAbout(outcome, ref, report)) return undefined;
          inputs.put(ref.key, outcome.inputs);
          return withImageCheck(report, outcome.outcomes);
        });
      },
      giveUp(task, { message }) {
        if (!tasks.finish(task)) return;
        // The next comparison of headers asks for it again.
        inputs.remove(task.ref.key);
        const reason = `The images could not be read from the archive. ${message}.`;
        reviseResult(ledger, observer, task.ref.key, (report) =>
          report.comparison?.images
            ? notRepeated(report, reason)
            : imagesNotCompared(report, reason),
        );
      },
    };
  }

  /**
   * Takes a report with a new comparison of headers, and asks for its image check if `inputs` have
   * changed. The earlier outcome stands until then, so that the verdict does not flip in between.
   * Without `inputs`, a series is still arriving, and another comparison will follow.
   */
  follow(
    report: Report,
    earlier: Report,
    { ref }: StoredResult,
    { origin }: Task,
    inputs: string | undefined,
  ): Report {
    const known = earlier.comparison?.images;
    const isKnown = known !== undefined || this.ledger.tasks.has(IMAGES_TASK, ref.key);
    if (inputs !== undefined && !(isKnown && this.inputs.of(ref.key) === inputs)) {
      this.inputs.put(ref.key, inputs);
      const priority = origin === "live" ? Priority.urgent : Priority.background;
      this.ledger.tasks.add({ kind: IMAGES_TASK, ref, lane: "images", origin, priority });
    }
    return known ? withImageCheck(report, known) : imagesNotCompared(report, WAITING);
  }
}
