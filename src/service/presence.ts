import type { Archive } from "../archive/archive";
import { ArchiveError } from "../archive/archive-error";
import type { FeedContext } from "../archive/feed";
import type { Ledger } from "../ledger/ledger";

/** No archive but Azure announces deletions, so results that ask for attention are looked up in turn. */
export async function watchDeletions(
  archive: Archive,
  ledger: Ledger,
  context: FeedContext,
): Promise<never> {
  const after = { fail: 0, error: 0, warn: 0 };
  for (;;) {
    await context.sleep(context.settings.presenceInterval);
    for (const verdict of ["fail", "error", "warn"] as const) {
      const results = ledger.results.presentAfter(verdict, after[verdict], archive.presenceBatch);
      after[verdict] = results.length < archive.presenceBatch ? 0 : (results.at(-1)?.id ?? 0);
      if (results.length === 0) continue;
      const missing = await archive
        .missing(results.map((result) => result.ref))
        .catch((error: unknown) => {
          // The poll reports an outage, and the next round tries again.
          if (error instanceof ArchiveError) return [];
          throw error;
        });
      // An instance that was stored again meanwhile has a new task or a new result.
      const unchanged = new Set(
        ledger.results.byIds(results.map(({ id }) => id)).map(({ ref }) => ref.key),
      );
      const deleted = missing.filter(
        ({ key }) => unchanged.has(key) && !ledger.tasks.has("judge", key),
      );
      if (deleted.length > 0) context.commit({ deleted });
    }
    ledger.db.shrink();
  }
}
