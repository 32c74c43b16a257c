// Finds what a DICOMweb archive holds now, for `scan`, and says what it could not find.
import { Tag } from "../../dicom/tags";
import type { FeedContext } from "../feed";
import { textIn } from "./dicomweb";
import type { DicomWeb, Query, Row } from "./dicomweb";
import { QidoDiscovery } from "./discovery";
import type { DiscoveryOptions } from "./discovery";
import { datesFrom } from "./search/keys";
import { listReturnedSeries, searcherFor, sweepStudies } from "./sweep";

/** How long an index may lag behind its counts. */
const INDEX_LAG_MS = 2000;
const ROUNDS = 3;
const RETURNED_SERIES_CHECK_MS = 20;

function optionsFor(indexLagMs: number): DiscoveryOptions {
  return { originOf: () => "backfill", uncountedLifeMs: () => Infinity, indexLagMs };
}

function oneStudy(uid: string, since = ""): { query: Query; wanted: (study: Row) => boolean } {
  return {
    query: { StudyInstanceUID: uid },
    wanted: (row) =>
      textIn(row, Tag.StudyInstanceUID) === uid && textIn(row, Tag.StudyDate) >= since,
  };
}

/** Ends when no series is waiting. Returns the studies in which a listing fell short. */
async function firstRound(web: DicomWeb, context: FeedContext): Promise<Set<string>> {
  const { study, since } = context.options;
  const query: Query = since ? { StudyDate: datesFrom(since) } : {};
  const sweep = (): ReturnType<typeof sweepStudies> =>
    sweepStudies(
      searcherFor(web, context),
      context,
      optionsFor(Infinity),
      study ? oneStudy(study, since) : { query },
    );
  const returned = new QidoDiscovery(searcherFor(web, context), context, optionsFor(Infinity));
  let sweeping = true;
  const sweepAll = async (): Promise<Set<string>> => {
    try {
      const first = await sweep();
      context.carriersListed?.();
      // A deletion during a long wait shifts the pages, so a study may have been passed over.
      return (first.hasWaited ? await sweep() : first).laggingStudies;
    } finally {
      sweeping = false;
    }
  };
  const listReturned = async (): Promise<void> => {
    const { backlog } = context;
    if (!backlog) return;
    do {
      await context.sleep(RETURNED_SERIES_CHECK_MS);
      await listReturnedSeries(returned, context);
    } while (sweeping || backlog.hasAnySeries());
  };
  const [lagging] = await Promise.all([sweepAll(), listReturned()]);
  return new Set([...lagging, ...returned.laggingStudies]);
}

export async function listOnce(web: DicomWeb, given: FeedContext): Promise<void> {
  const gaps = new Set<string>();
  const context: FeedContext = {
    ...given,
    gap(message) {
      if (!gaps.has(message)) given.gap(message);
      gaps.add(message);
    },
  };
  let laggingStudies = await firstRound(web, context);
  // A scan has no later pass, so it goes back to what fell short, with fresh counts.
  for (let round = 1; laggingStudies.size > 0 && round <= ROUNDS; round++) {
    await context.sleep(INDEX_LAG_MS);
    const discovery = new QidoDiscovery(searcherFor(web, context), context, optionsFor(0));
    for (const uid of laggingStudies) {
      const { query, wanted } = oneStudy(uid, context.options.since);
      await discovery.visitStudies(query, wanted);
    }
    laggingStudies = discovery.laggingStudies;
  }
  for (const uid of laggingStudies)
    context.gap(`Study ${uid} is still changing. Scan it again with --study.`);
}
