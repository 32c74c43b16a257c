// Tells once that the backfill has been listed and judged.
import type { Ledger } from "../../ledger/ledger";
import { backfillContent } from "../../notify/service-wording";
import { backlog, openResults } from "./topic";
import type { Topic } from "./topic";

/** `awaited` while a service with a channel waits for the end, and `ended` for ever after. */
const STATE = "notify.backfill";

function hasEnded(ledger: Ledger): boolean {
  return ledger.backfill.complete && backlog(ledger, "backfill") === 0;
}

/** At each start. An end that came while notifications were off is never told. */
export function noteBackfillAtStart(ledger: Ledger, notifying: boolean): void {
  const state = ledger.state(STATE);
  if (state === "ended" || (notifying && state === "awaited")) return;
  const next = hasEnded(ledger) ? "ended" : notifying ? "awaited" : "off";
  ledger.commit({ state: { [STATE]: next } });
}

export function backfillTopic(ledger: Ledger, relaxed: string[]): Topic {
  return (_, post) => {
    if (ledger.state(STATE) !== "awaited" || !hasEnded(ledger)) return;
    post(() => {
      ledger.commit({ state: { [STATE]: "ended" } });
      const instances = ledger.totals.instances({ origin: "backfill" });
      // An empty archive, or --from now, has no backfill.
      if (instances === 0) return undefined;
      return backfillContent(instances, openResults(ledger, "backfill"), relaxed);
    });
  };
}
