// Looks up results in the archive, because no archive but Azure announces deletions.
import { z } from "zod";
import type { Archive } from "../archive/archive";
import { ArchiveError } from "../archive/archive-error";
import type { FeedContext } from "../archive/feed";
import type { Ledger } from "../ledger/ledger";
import type { StoredResult } from "../ledger/results";

const STATE = "results.reconciled";
const Progress = z.object({
  /** The id of the result that was looked up last; 0 between two rounds. */
  after: z.number(),
  finishedAt: z.number(),
});
/** The reconciliation rests this many times as long as it works. */
const REST_RATIO = 3;

/** Closes the results whose instances are gone, and gives the others. Undefined in an outage. */
async function closeDeleted(
  archive: Archive,
  ledger: Ledger,
  context: FeedContext,
  results: StoredResult[],
): Promise<StoredResult[] | undefined> {
  let missing: Set<string>;
  try {
    missing = new Set((await archive.missing(results.map(({ ref }) => ref))).map(({ key }) => key));
  } catch (error) {
    // The poll reports an outage, and the next round tries again.
    if (error instanceof ArchiveError) return undefined;
    throw error;
  }
  // An instance that was stored again meanwhile has a new task or a new result.
  const unchanged = ledger.results
    .byIds(results.map(({ id }) => id))
    .filter(({ ref }) => !ledger.tasks.has("judge", ref.key));
  const deleted = unchanged.map(({ ref }) => ref).filter(({ key }) => missing.has(key));
  if (deleted.length > 0) context.commit({ deleted });
  return unchanged.filter(({ ref }) => !missing.has(ref.key));
}

/** Results that ask for attention are looked up often, a batch at a time. */
export async function watchDeletions(
  archive: Archive,
  ledger: Ledger,
  context: FeedContext,
  presenceInterval: number,
): Promise<never> {
  const after = { fail: 0, error: 0, warn: 0 };
  for (;;) {
    await context.sleep(presenceInterval);
    for (const verdict of ["fail", "error", "warn"] as const) {
      const results = ledger.results.presentAfter(after[verdict], archive.presenceBatch, verdict);
      after[verdict] = results.length < archive.presenceBatch ? 0 : (results.at(-1)?.id ?? 0);
      if (results.length > 0) await closeDeleted(archive, ledger, context, results);
    }
    ledger.db.shrink();
  }
}

/** Every result is looked up once in each --reconcile-interval, and its write-backs are checked. */
export async function reconcileResults(
  archive: Archive,
  ledger: Ledger,
  context: FeedContext,
  presenceInterval: number,
): Promise<never> {
  const { reconcileInterval } = context.options;
  let progress = context.state(STATE, Progress) ?? { after: 0, finishedAt: Date.now() };
  for (;;) {
    context.commit({ state: { [STATE]: progress } });
    if (progress.after === 0)
      await context.sleep(progress.finishedAt + reconcileInterval - Date.now());
    const started = Date.now();
    const results = ledger.results.presentAfter(progress.after, archive.presenceBatch);
    const present = await closeDeleted(archive, ledger, context, results);
    ledger.db.transaction(() => present?.forEach((result) => ledger.confirm(result)));
    const last = results.at(-1);
    progress = last ? { ...progress, after: last.id } : { after: 0, finishedAt: Date.now() };
    // A batch that cannot be looked up waits for the next round, so that it holds up no other.
    await context.sleep(present ? REST_RATIO * (Date.now() - started) : presenceInterval);
  }
}
