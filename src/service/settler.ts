import type { Archive } from "../archive/archive";
import type { Ledger } from "../ledger/ledger";
import { BACKGROUND, CRASHES_BEFORE_ALONE } from "../ledger/tasks";
import type { Task } from "../ledger/tasks";
import { errorReport } from "../rules/judge";
import type { Report, ReportError } from "../rules/report";
import type { RuleSettings } from "../rules/rule-settings";
import { count } from "../support/text";
import { backOffMs } from "../support/time";
import { withIdentity } from "./handler";
import type { Outcome } from "./messages";

/** Told of each event once it is safe in the ledger. */
export interface Observer {
  judged(task: Task, report: Report | undefined): void;
  /** `problem` is absent on success. */
  wrote(task: Task, problem?: string): void;
  /** `problem` is absent when the archive has answered again. */
  retrieval(problem?: string): void;
}

const MAX_CRASHES = CRASHES_BEFORE_ALONE + 3;
const OUTAGE_DELAY_MS = 1000;
/** A write-back is never given up; a restart tries it at once. */
const WRITE_BACK_CAP_MS = 15 * 60_000;

/** The whole retry policy: what each outcome does to its task. */
export class Settler {
  private news: (() => void)[] = [];

  constructor(
    private readonly ledger: Ledger,
    private readonly archive: Archive,
    private readonly policy: { maxAttempts: number; rules: RuleSettings },
    private readonly observer: Observer,
  ) {}

  settle(tasks: Task[], outcomes: Outcome[]): void {
    this.atomically(() => tasks.forEach((task, i) => this.apply(task, outcomes[i])));
    const last = outcomes.at(-1);
    if (last) this.observer.retrieval(last.type === "outage" ? last.message : undefined);
  }

  lose(tasks: Task[], crashed: boolean): void {
    this.atomically(() => {
      for (const task of tasks)
        this.ledger.tasks.release({ ...task, crashes: task.crashes + Number(crashed) });
    });
  }

  /** Ends a task that has stopped its worker too often, even when run alone. */
  parkIfHopeless(task: Task): boolean {
    if (task.crashes < MAX_CRASHES) return false;
    const message = `its worker stopped ${task.crashes} times while handling it`;
    this.atomically(() => {
      if (task.kind === "judge")
        this.park(task, { code: "crashed", message: `Parked: ${message}` });
      else
        this.retryWriteBack(
          { ...task, crashes: MAX_CRASHES - 1, attempts: task.attempts + 20 },
          message,
        );
    });
    return true;
  }

  private atomically(work: () => void): void {
    this.news = [];
    this.ledger.db.transaction(work);
    for (const tell of this.news) tell();
  }

  private apply(task: Task, outcome: Outcome | undefined): void {
    const { tasks } = this.ledger;
    switch (outcome?.type) {
      case undefined:
        return tasks.release(task);
      case "outage":
        // Failures just before an outage were probably its beginning.
        return tasks.release(
          { ...task, attempts: task.kind === "judge" ? 0 : task.attempts },
          OUTAGE_DELAY_MS,
        );
      case "judged":
        return this.record(task, outcome.report);
      case "written":
        tasks.finish(task);
        this.news.push(() => this.observer.wrote(task));
        return;
      case "skipped":
      case "gone":
        if (tasks.finish(task) && task.kind === "judge") this.ledger.forget(task.ref);
        return;
      case "fault": {
        const attempts = task.attempts + 1;
        if (task.kind !== "judge")
          return this.retryWriteBack({ ...task, attempts }, outcome.message);
        if (attempts < this.policy.maxAttempts)
          return tasks.release({ ...task, attempts }, backOffMs(attempts, 1000, 60_000));
        return this.park(task, {
          code: "unavailable",
          message: `Parked after ${count(attempts, "attempt")}: ${outcome.message}`,
        });
      }
    }
  }

  private retryWriteBack(task: Task, problem: string): void {
    this.ledger.tasks.release(task, backOffMs(task.attempts, 1000, WRITE_BACK_CAP_MS));
    this.news.push(() => this.observer.wrote(task, problem));
  }

  private park(task: Task, error: ReportError): void {
    const report = errorReport(this.archive.urlOf(task.ref), error, this.policy.rules);
    const earlier = this.ledger.results.byKey(task.ref.key);
    // A check that could not be repeated must not erase a failure of the very same bytes.
    if (
      earlier?.verdict === "fail" &&
      earlier.ref.version === task.ref.version &&
      earlier.deletedAt === null
    ) {
      this.ledger.tasks.finish(task);
    } else {
      this.record(task, withIdentity(report, task.ref));
    }
  }

  private record(task: Task, report: Report | undefined): void {
    if (this.ledger.record(task, report, task.priority < BACKGROUND))
      this.news.push(() => this.observer.judged(task, report));
  }
}
