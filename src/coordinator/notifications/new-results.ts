// Gathers live failures and suspect registrations, and tells of them when no more arrive.
import type { Ledger } from "../../ledger/ledger";
import type { Outbox } from "../../ledger/outbox";
import { isWorthTelling, resultsContent } from "../../notify/results-wording";
import type { Topic } from "./topic";

export interface GatherOptions {
  notifyDelay: number;
  notifyMaxDelay: number;
}

/** Several results suggest a burst, whose parts may come a whole poll apart, so they wait longer. */
const MOST_DELAYS = 3;

export function newResultsTopic(
  ledger: Ledger,
  outbox: Outbox,
  { notifyDelay, notifyMaxDelay }: GatherOptions,
  clock: () => number,
): Topic {
  const startedAt = clock();
  ledger.listen((event) => {
    if (event.type !== "judged" || !event.opened || event.origin !== "live") return;
    if (event.report && isWorthTelling(event.report)) outbox.addUntold(event.ref.key, clock());
  });
  return (now, post) => {
    const untold = outbox.untold();
    if (!untold) return;
    // A burst may go on after a restart.
    const quietMs = now - Math.max(untold.lastAt, startedAt);
    const isQuiet = quietMs >= notifyDelay * Math.min(untold.count, MOST_DELAYS);
    // The clock may have been set back.
    if (!isQuiet && Math.abs(now - untold.firstAt) < notifyMaxDelay) return;
    post(() => {
      const content = resultsContent(outbox.untoldReports());
      outbox.clearUntold();
      return content;
    });
  };
}
