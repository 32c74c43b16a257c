// The tasks that write results back to the archive. They know a write-back only by its interface.
import type { LedgerEvent } from "../../ledger/events";
import type { Ledger } from "../../ledger/ledger";
import { Priority } from "../../ledger/tasks";
import type { NewTask } from "../../ledger/tasks";
import type { WriteBack, WriteBackOptions, Writer } from "../../writeback/write-back";
import { WRITERS } from "../../writeback/write-backs";
import type { Observer, TaskType } from "./task-type";

function urgencyOf(event: LedgerEvent): Pick<NewTask, "origin" | "priority"> {
  if (event.type === "deleted") return { origin: "live", priority: Priority.urgentFirst };
  if (event.type !== "judged") return { origin: "backfill", priority: Priority.backgroundFirst };
  return {
    origin: event.origin,
    priority: event.urgent ? Priority.urgentFirst : Priority.backgroundFirst,
  };
}

function writeTask(ledger: Ledger, observer: Observer, { kind, level }: Writer): TaskType {
  const { results, tasks, db } = ledger;
  return {
    kind,
    isLight: true,
    workItemFor: ({ ref }) =>
      level === "study"
        ? { action: "write", kind, ref, verdict: results.worstOfStudy(ref.studyKey) }
        : { action: "write", kind, ref, report: results.reportOf(ref.key) },
    record(task, { type }) {
      tasks.finish(task);
      if (type === "written") db.afterCommit(() => observer.wrote(task));
    },
    failed: (task, problem) => db.afterCommit(() => observer.wrote(task, problem)),
  };
}

/** From now on the chosen write-backs get their tasks. Waiting tasks of any other are dropped. */
export function writeTasks(
  ledger: Ledger,
  observer: Observer,
  chosen: WriteBack[],
  options: WriteBackOptions,
): TaskType[] {
  const writers = chosen.flatMap((writeBack) => writeBack.writers);
  for (const writer of WRITERS) if (!writers.includes(writer)) ledger.tasks.dropKind(writer.kind);
  ledger.listen((event) => {
    if (event.type === "listed") return;
    for (const writer of writers) {
      if (!writer.isDue(event, options)) continue;
      const { kind, level } = writer;
      const key = level === "study" ? event.ref.studyKey : event.ref.key;
      // Adding it again would end the back-off of a write that the archive refuses.
      if (event.type === "reconciled" && ledger.tasks.has(kind, key)) continue;
      ledger.tasks.add({ kind, key, ref: event.ref, lane: "likely", ...urgencyOf(event) });
    }
  });
  return writers.map((writer) => writeTask(ledger, observer, writer));
}
