// The whole retry policy: what each outcome, or the lack of one, does to its task.
import type { Ledger } from "../ledger/ledger";
import { CRASHES_BEFORE_ALONE } from "../ledger/tasks";
import type { Task } from "../ledger/tasks";
import { count } from "../support/text";
import { backOffMs } from "../support/time";
import type { Outcome } from "../queue/messages";
import type { Observer, TaskType } from "./tasks/task-type";

const MAX_CRASHES = CRASHES_BEFORE_ALONE + 3;
const OUTAGE_DELAY_MS = 1000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;
/** For a task that is never given up, such as a write-back. A restart tries it at once. */
const LONGEST_ENDLESS_RETRY_MS = 15 * 60_000;

export class OutcomeRecorder {
  constructor(
    private readonly ledger: Ledger,
    private readonly typeOf: (task: Task) => TaskType,
    private readonly maxAttempts: number,
    private readonly observer: Observer,
  ) {}

  record(tasks: Task[], outcomes: Outcome[]): void {
    this.ledger.db.transaction(() => tasks.forEach((task, i) => this.apply(task, outcomes[i])));
    const last = outcomes.at(-1);
    if (last) this.observer.retrieval(last.type === "outage" ? last.message : undefined);
  }

  /** The queue has lost these tasks, or their worker has died. */
  requeueLost(tasks: Task[], crashed: boolean): void {
    this.ledger.db.transaction(() => {
      for (const task of tasks)
        this.ledger.tasks.release({ ...task, crashes: task.crashes + Number(crashed) });
    });
  }

  /** Ends a task that has stopped its worker too often, even when run alone. False if it may run. */
  giveUpAfterCrashes(task: Task): boolean {
    if (task.crashes < MAX_CRASHES) return false;
    const problem = `its worker stopped ${task.crashes} times while handling it`;
    const type = this.typeOf(task);
    const oneMoreTry = { ...task, crashes: MAX_CRASHES - 1, attempts: task.attempts + 1 };
    this.ledger.db.transaction(() => {
      if (type.giveUp) type.giveUp(task, { code: "crashed", message: `Parked: ${problem}` });
      else this.retry(oneMoreTry, LONGEST_ENDLESS_RETRY_MS, problem);
    });
    return true;
  }

  private apply(task: Task, outcome: Outcome | undefined): void {
    const { tasks } = this.ledger;
    const type = this.typeOf(task);
    if (!outcome) return tasks.release(task);
    if (outcome.type === "outage") {
      // Failures just before an outage were probably its beginning, so they must not end the task.
      return tasks.release({ ...task, attempts: type.giveUp ? 0 : task.attempts }, OUTAGE_DELAY_MS);
    }
    if (outcome.type !== "fault") return type.record(task, outcome);
    const attempts = task.attempts + 1;
    if (type.giveUp && attempts >= this.maxAttempts) {
      const message = `Parked after ${count(attempts, "attempt")}: ${outcome.message}`;
      return type.giveUp(task, { code: "unavailable", message });
    }
    const longest = type.giveUp ? LONGEST_RETRY_MS : LONGEST_ENDLESS_RETRY_MS;
    this.retry(
      { ...task, attempts },
      backOffMs(attempts, FIRST_RETRY_MS, longest),
      outcome.message,
    );
  }

  private retry(task: Task, delayMs: number, problem: string): void {
    this.ledger.tasks.release(task, delayMs);
    this.typeOf(task).failed?.(task, problem);
  }
}
