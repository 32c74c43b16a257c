// Lets a feed see how much work is waiting, and hand over whole series.
import { seriesKey } from "../archive/feed";
import type { Backlog } from "../archive/feed";
import type { Ledger } from "../ledger/ledger";
import { SERIES_KIND } from "../ledger/tasks";

/**
 * Backfill tasks that may wait beyond those in the queue, by kind. The keys of instances are
 * scattered, so each commit writes most of their index again.
 */
export const MOST_WAITING = { judge: 1000, [SERIES_KIND]: 5000 };

interface Service {
  /** How many tasks of the screen lane the queue can hold. */
  queueCapacity(): number;
  /** Throws once the service stops. */
  assertRunning(): void;
  wake(): void;
}

export function backlogOf(ledger: Ledger, service: Service): Backlog {
  const { series, tasks } = ledger;
  const isFullOf = (...kinds: (keyof typeof MOST_WAITING)[]): boolean => {
    service.assertRunning();
    const waiting = tasks
      .counts()
      .filter((one) => one.lane === "screen" && one.origin === "backfill");
    return kinds.some(
      (kind) =>
        (waiting.find((one) => one.kind === kind)?.n ?? 0) >=
        MOST_WAITING[kind] + service.queueCapacity(),
    );
  };
  const change = (work: () => void): void => {
    service.assertRunning();
    ledger.db.transaction(work);
    service.wake();
  };
  return {
    isFull: () => isFullOf("judge", SERIES_KIND),
    addSeries: (waiting) =>
      change(() => {
        series.add(waiting);
        const listing = { count: waiting.count, listedAt: Date.now() };
        ledger.commit({ listings: { [seriesKey(waiting.sample)]: listing } });
      }),
    hasSeries: (key) => series.has(key),
    hasAnySeries: () => tasks.pending(SERIES_KIND) > 0,
    hurrySeries: (key) => change(() => series.hurry(key)),
    // Series are left out of this count, or those that wait here would block themselves.
    nextReturnedSeries: () => series.nextReturned(isFullOf("judge")),
    removeSeries: (key) => change(() => series.remove(key)),
  };
}
