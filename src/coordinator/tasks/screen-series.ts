// The task that screens a whole series. Its instances become known to the ledger when it ends.
import type { SeriesMetadataChoice } from "../../archive/archive";
import { refOf } from "../../archive/dicomweb/dicomweb";
import type { Discovery } from "../../archive/feed";
import type { Ledger } from "../../ledger/ledger";
import { SERIES_KIND } from "../../ledger/tasks";
import type { Task } from "../../ledger/tasks";
import { unpackUids } from "../../queue/series-messages";
import type { Screened } from "../../queue/series-messages";
import type { Observer, TaskType } from "./task-type";

interface Options {
  screenBytes: boolean;
  seriesMetadata: SeriesMetadataChoice;
}

export function screenSeriesTask(
  ledger: Ledger,
  observer: Observer,
  { screenBytes, seriesMetadata }: Options,
): TaskType {
  const store = (task: Task, outcome: Screened): void => {
    const { studyUid, seriesUid, modality } = task.ref;
    const likely = unpackUids(outcome.likely);
    const hits = unpackUids(outcome.hits);
    const cleared = unpackUids(outcome.cleared);
    // Nothing tells which instances came after the series was counted. Those that may fail are
    // taken for the new ones, so that a new failure always raises its alert.
    let added = likely.length + hits.length + cleared.length - task.instances;
    const discover = (sopUid: string, isLikely = false): Discovery => ({
      ref: refOf(studyUid, seriesUid, sopUid, modality),
      likely: isLikely,
      origin: added-- > 0 ? "live" : task.origin,
    });
    const hasGrown = added > 0;
    const suspect = (discovery: Discovery): Discovery =>
      hasGrown ? { ...discovery, origin: "live" } : discovery;
    ledger.commit({ found: likely.map((uid) => suspect(discover(uid, true))) });
    ledger.addHits(hits.map((uid) => suspect(discover(uid))));
    const counted = ledger.addCleared(cleared.map((uid) => discover(uid)));
    ledger.db.afterCommit(() => {
      for (const { ref, origin } of counted) observer.judged({ ...task, ref, origin }, undefined);
    });
  };
  const returnToFeed = (task: Task): void => ledger.series.returnToFeed(task);
  return {
    kind: SERIES_KIND,
    workItemFor: ({ ref, instances }) => ({
      action: "screen-series",
      ref,
      count: instances,
      bytesOnly: screenBytes,
      seriesMetadata,
    }),
    record(task, outcome) {
      if (outcome.type === "screened") store(task, outcome);
      if (outcome.type === "screened" && outcome.complete) ledger.tasks.finish(task);
      else returnToFeed(task);
    },
    // One bad file can spoil the reply for a whole series, so that is never asked for again.
    failed: returnToFeed,
    giveUp: returnToFeed,
  };
}
