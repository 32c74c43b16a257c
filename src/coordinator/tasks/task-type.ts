// The interface of a type of task: what a worker is asked to do, and what becomes of its answer.
import type { Ledger } from "../../ledger/ledger";
import type { Revised } from "../../ledger/revisions";
import type { Task } from "../../ledger/tasks";
import type { Report, ReportError } from "../../report/report";
import type { WorkItem, Outcome } from "../../queue/messages";

/** An outcome that ends its task. The retry policy deals with the others. */
export type FinalOutcome = Exclude<Outcome, { type: "fault" | "outage" }>;

/** The methods run inside a transaction of the ledger. */
export interface TaskType {
  /** Names its tasks in the ledger, so it never changes. */
  kind: string;
  /** It costs about as much as the queue spends on a job, so several may share one. */
  isLight?: boolean;
  /** Takes what the ledger holds now, not what it held when the task was made. */
  workItemFor(task: Task): WorkItem;
  /** Stores the outcome and ends the task. */
  record(task: Task, outcome: FinalOutcome): void;
  /** Ends a task that has used up its attempts. A type without this is tried again for ever. */
  giveUp?(task: Task, error: ReportError): void;
  /** An attempt has failed, and another will follow. */
  failed?(task: Task, problem: string): void;
}

/** Told of each event once it is safe in the ledger. */
export interface Observer {
  judged(task: Task, report: Report | undefined): void;
  /** A comparison or new rules have changed a result. */
  revised(result: Revised): void;
  /** The comparison of a study's patient has begun to fail. */
  notCompared?(studyUid: string, problem: string): void;
  /** `problem` is absent on success. */
  wrote(task: Task, problem?: string): void;
  /** `problem` is absent when the archive has answered again. */
  retrieval(problem?: string): void;
}

/** Changes a result, and tells the observer if its verdict or its faults now differ. */
export function reviseResult(
  ledger: Ledger,
  observer: Observer,
  ...change: Parameters<Ledger["revise"]>
): void {
  const revised = ledger.revise(...change);
  if (revised) ledger.db.afterCommit(() => observer.revised(revised));
}
