// After an upgrade or a change of settings, every stored result is judged again, behind live work.
import { z } from "zod";
import type { Ledger } from "../../ledger/ledger";
import { Priority } from "../../ledger/tasks";
import { hasOtherNumbers } from "../../report/signature";
import { keepingComparison } from "../comparison/merge";
import { isCompared } from "../comparison/triggers";
import type { Triggers } from "../comparison/triggers";
import { withIdentity } from "./judge";
import { reviseResult } from "./task-type";
import type { Observer, TaskType } from "./task-type";

const KIND = "rejudge";
const STATE = "rules";
const State = z.object({
  fingerprint: z.string(),
  /** How many results the latest change has outdated; 0 once all that it causes is done. */
  outdated: z.number(),
});
const MOST_TASKS = 200;

export interface RejudgeProgress {
  done: number;
  total: number;
}

export class Rejudging {
  readonly taskType: TaskType;
  private state: z.infer<typeof State>;
  /** A result stays outdated after the others if its comparison has to be tried again. */
  private anyOutdated: boolean;

  /** `triggers` is absent under `--context off`. */
  constructor(
    private readonly ledger: Ledger,
    observer: Observer,
    fingerprint: string,
    triggers?: Triggers,
  ) {
    const { db, tasks, outdated, results } = ledger;
    const stored = State.optional().parse(ledger.state(STATE));
    this.state =
      stored?.fingerprint === fingerprint
        ? stored
        : db.transaction(() => this.save({ fingerprint, outdated: outdated.markAll() }));
    this.anyOutdated = outdated.any();
    ledger.listen((event) => {
      if (event.type === "judged" && !event.revised && this.anyOutdated)
        outdated.remove(event.ref.key);
    });
    this.taskType = {
      kind: KIND,
      workItemFor: ({ ref }) => ({ action: "read", ref }),
      record(task, outcome) {
        const { ref } = task;
        // New bytes have come meanwhile, and get a verdict of their own.
        if (!tasks.finish(task) || tasks.has("judge", ref.key) || !outdated.has(ref.key)) return;
        if (outcome.type !== "judged" || !outcome.report) return ledger.forget(ref);
        const report = withIdentity(outcome.report, ref);
        if (ref.version === "" && hasOtherNumbers(results.reportOf(ref.key), report))
          return tasks.addJudging(ref, "likely", "live");
        reviseResult(ledger, observer, ref.key, (earlier) =>
          triggers ? keepingComparison(report, earlier) : report,
        );
        if (isCompared(ref, report)) triggers?.want(ref, "backfill");
        const result = results.byKey(ref.key);
        // Version 0.1 kept no history, so any result may have a Structured Report to supersede.
        if (result && ledger.isFromFirstRelease) ledger.confirm(result, undefined, true);
      },
      // The result stands, and its report names the rule set that judged it.
      giveUp: (task) => void tasks.finish(task),
    };
  }

  /** Undefined unless results are being judged again. */
  get progress(): RejudgeProgress | undefined {
    const total = this.state.outdated;
    if (total === 0) return undefined;
    return {
      done: Math.max(
        0,
        total - this.ledger.outdated.countWaiting() - this.ledger.tasks.pending(KIND),
      ),
      total,
    };
  }

  get hasTasks(): boolean {
    return this.state.outdated > 0 && this.ledger.tasks.pending(KIND) > 0;
  }

  /** Queues the next results. `laterWorkIsDone` says that no comparison is left either. True if it queued any. */
  queueNext(laterWorkIsDone: () => boolean): boolean {
    const { db, tasks, outdated, results } = this.ledger;
    if (this.state.outdated === 0) {
      this.anyOutdated &&= outdated.clearCompared();
      return false;
    }
    return db.transaction(() => {
      const pending = tasks.pending(KIND);
      const keys = outdated.takeWaiting(Math.max(0, MOST_TASKS - pending));
      for (const { ref } of keys.flatMap((key) => results.byKey(key) ?? []))
        tasks.add({ kind: KIND, ref, lane: "likely", origin: "backfill", priority: Priority.last });
      if (keys.length + pending === 0 && laterWorkIsDone()) {
        this.anyOutdated = outdated.clearCompared();
        this.state = this.save({ ...this.state, outdated: 0 });
      }
      return keys.length > 0;
    });
  }

  private save(state: z.infer<typeof State>): z.infer<typeof State> {
    this.ledger.commit({ state: { [STATE]: state } });
    return state;
  }
}
