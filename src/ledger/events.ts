// What the ledger tells its listeners. They run inside its transaction, and may add tasks to it.
import type { InstanceRef } from "../archive/archive";
import type { Discovery, Origin } from "../archive/feed";
import type { Report, Verdict } from "../report/report";

export type LedgerEvent = { ref: InstanceRef } & (
  | /** Discovery has listed an instance. `isNew` also holds for one that was overwritten. */
    { type: "listed"; discovery: Discovery; isNew: boolean }
  | {
      type: "judged";
      origin: Origin;
      /** Someone is waiting for it. */
      urgent: boolean;
      verdict: Verdict;
      earlierVerdict?: Verdict;
      /** The result has just become an open fail or warn: not a repeat, a copy or acknowledged. */
      opened: boolean;
      /** The instance has not changed: a comparison or new rules have changed its result. */
      revised?: true;
      /** Absent for a screened instance without a matrix. */
      report?: Report;
    }
  /** An instance that has a result has left the archive. */
  | { type: "deleted" }
  /** A result's instance is still in the archive. `tag` is the verdict that the archive shows, if it tells. */
  | { type: "reconciled"; verdict: Verdict; verdictHasChanged: boolean; tag?: string }
);

export type LedgerListener = (event: LedgerEvent) => void;
