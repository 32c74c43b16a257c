// Plain DICOMweb does not tell when an instance is overwritten. So likely carriers, and all other
// instances that have a result, are read again in turn, and one that a hint names is read at once.
// One that has changed is then judged again.
import type { Discovery } from "../../archive/feed";
import type { Ledger } from "../../ledger/ledger";
import { Priority } from "../../ledger/tasks";
import { withoutComparison } from "../../report/comparison";
import { fingerprintOf } from "../../rules/fingerprint";
import { hasOtherNumbers, haveSameMatrices, signatureOf } from "../../report/signature";
import type { RuleSettings } from "../../rules/rule-settings";
import type { TaskType } from "./task-type";

const KIND = "reread";
/** More would only wait in the ledger, and then run faster than the rate allows. */
const MOST_PENDING = 4;
const LONGEST_PAUSE_MS = 30_000;

function rereadNow({ tasks }: Ledger, { ref, likely }: Discovery): void {
  const lane = likely ? "likely" : "screen";
  // A check that is under way may have read the old bytes. Asked again, it runs once more.
  if (tasks.has("judge", ref.key)) tasks.addJudging(ref, lane, "live");
  else tasks.add({ kind: KIND, ref, lane, origin: "live", priority: Priority.urgent });
}

export function rereadTask(ledger: Ledger, rules: RuleSettings, fromNow: boolean): TaskType {
  const { rereads, results, tasks } = ledger;
  const fingerprint = fingerprintOf(rules);
  ledger.listen((event) => {
    if (event.ref.version !== "") return;
    if (event.type === "judged" && event.report && !event.revised)
      rereads.noteReading(event.ref, fingerprint);
    // With --from now, an instance that is known may never have been meant to be judged.
    if (event.type === "listed" && !event.isNew && event.discovery.likely && !fromNow)
      rereads.include(event.ref);
    if (event.type === "listed" && !event.isNew && event.discovery.mayHaveChanged)
      rereadNow(ledger, event.discovery);
  });
  return {
    kind: KIND,
    workItemFor: ({ ref }) => ({ action: "read", ref }),
    record(task, outcome) {
      const { ref } = task;
      // A waiting check will read it anyway.
      if (!tasks.finish(task) || tasks.has("judge", ref.key)) return;
      if (outcome.type !== "judged" || !outcome.report) return ledger.forget(ref);
      const { report } = outcome;
      const earlier = results.reportOf(ref.key);
      // New rules are about to judge it again, and they do not page.
      if (ledger.outdated.has(ref.key) && !hasOtherNumbers(earlier, report)) return;
      // Only a hint has such an instance read, and it gets no turn for that.
      if (!earlier && task.lane === "screen" && report.verdict === "no_matrix") return;
      if (
        earlier
          ? signatureOf(withoutComparison(earlier)) === signatureOf(report) &&
            haveSameMatrices(earlier, report)
          : report.verdict === "no_matrix"
      )
        return rereads.noteReading(ref, fingerprint);
      const sameRules = rereads.rulesAtLastReading(ref.key) === fingerprint;
      const retried = earlier?.verdict === "error" ? results.byKey(ref.key)?.origin : undefined;
      tasks.addJudging(
        ref,
        "likely",
        (sameRules && earlier?.verdict !== "error") || hasOtherNumbers(earlier, report)
          ? "live"
          : (retried ?? (earlier ? "backfill" : task.origin)),
      );
    },
    // Its result stands, and its turn comes again.
    giveUp: (task) => void tasks.finish(task),
  };
}

export interface RereadSchedule {
  intervalMs: number;
  perSecond: number;
  sleep(ms: number): Promise<void>;
  /** Sends new tasks on their way. */
  wake(): void;
}

export async function scheduleRereads(
  { db, rereads, tasks }: Ledger,
  schedule: RereadSchedule,
): Promise<never> {
  const { intervalMs, perSecond } = schedule;
  for (;;) {
    const busy = tasks.pending(KIND) >= MOST_PENDING;
    const ref = busy
      ? undefined
      : db.transaction(() => {
          const next = rereads.takeOlderThan(Date.now() - intervalMs);
          if (next)
            tasks.add({
              kind: KIND,
              ref: next,
              lane: "likely",
              origin: "backfill",
              priority: Priority.last,
            });
          return next;
        });
    if (ref) schedule.wake();
    await schedule.sleep(
      Math.max(1000 / perSecond, busy || ref ? 0 : Math.min(intervalMs / 2, LONGEST_PAUSE_MS)),
    );
  }
}
