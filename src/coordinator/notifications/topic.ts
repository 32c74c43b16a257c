// The interface of a topic: one kind of thing that people are told of.
import type { Origin } from "../../archive/feed";
import type { Ledger } from "../../ledger/ledger";
import { sum } from "../../ledger/totals";
import type { ChannelName } from "../../notify/channel";
import type { Content } from "../../notify/message";
import type { OpenResults } from "../../notify/service-wording";

/**
 * Runs `record`, and puts the message that it returns in the outbox, in one transaction.
 * So a message is made exactly once, whenever the process dies.
 */
export type Post = (record: () => Content | undefined, only?: ChannelName) => void;

/** Called again and again. Posts a message if one is due. */
export type Topic = (now: number, post: Post) => void;

export function backlog(ledger: Ledger, origin?: Origin): number {
  const judging = ledger.tasks.backlog();
  return (
    sum(judging.filter((row) => !origin || row.origin === origin)) +
    (origin ? ledger.wantedComparisons.countUntried(origin) : 0)
  );
}

export function openResults(ledger: Ledger, origin?: Origin): OpenResults {
  const rows = ledger.results.openCounts().filter((row) => !origin || row.origin === origin);
  const of = (verdict: string): number => sum(rows.filter((row) => row.verdict === verdict));
  return { fail: of("fail"), warn: of("warn"), error: of("error") };
}
