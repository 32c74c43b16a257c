// Tells once of a long outage of the archive, and once of its end.
import { z } from "zod";
import type { Ledger } from "../../ledger/ledger";
import { outageContent, recoveryContent } from "../../notify/service-wording";
import type { Topic } from "./topic";

/** `unknown` until the archive has first answered or failed. */
export type ArchiveState = "up" | "down" | "unknown";

export interface OutageOptions {
  notifyOutageAfter: number;
  notifyDelay: number;
}

const STATE = "notify.outage";
const Outage = z.object({ since: z.number(), told: z.boolean() }).nullable().catch(null);
/** After a reboot, the archive may start a little later than this service. */
const START_GRACE_MS = 60_000;

export function forgetOutage(ledger: Ledger): void {
  if (ledger.state(STATE)) ledger.commit({ state: { [STATE]: null } });
}

export function outageTopic(
  ledger: Ledger,
  archiveState: () => ArchiveState,
  { notifyOutageAfter, notifyDelay }: OutageOptions,
  startedAt: number,
): Topic {
  let upSince: number | undefined;
  const save = (outage: z.infer<typeof Outage>): void =>
    ledger.commit({ state: { [STATE]: outage } });
  return (now, post) => {
    const state = archiveState();
    const outage = Outage.parse(ledger.state(STATE));
    upSince = state === "up" ? (upSince ?? now) : undefined;
    if (state === "down") {
      if (!outage) return save({ since: now, told: false });
      const isLong = now - outage.since >= notifyOutageAfter;
      const isStarting = now - startedAt < Math.min(START_GRACE_MS, notifyOutageAfter);
      if (outage.told || !isLong || isStarting) return;
      post(() => {
        save({ ...outage, told: true });
        return outageContent(outage.since);
      });
    } else if (outage && upSince !== undefined && now - upSince >= notifyDelay) {
      // One answer between failures is not the end.
      const until = upSince;
      post(() => {
        save(null);
        return outage.told ? recoveryContent(outage.since, until) : undefined;
      });
    }
  };
}
