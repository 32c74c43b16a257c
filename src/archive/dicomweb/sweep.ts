// One pass over the studies of an archive, at the pace of the workers.
import { Tag } from "../../dicom/tags";
import { BackfillLimit } from "../backfill-limit";
import type { FeedContext } from "../feed";
import { countIn } from "./dicomweb";
import type { DicomWeb, Query, Row } from "./dicomweb";
import { QidoDiscovery } from "./discovery";
import type { DiscoveryOptions } from "./discovery";
import { Searcher } from "./search/searcher";
import type { SearcherOptions } from "./search/searcher";

export function searcherFor(
  web: DicomWeb,
  context: FeedContext,
  options?: SearcherOptions,
): Searcher {
  return new Searcher(web, { ...options, withRetries: (work) => context.withRetries(work) });
}

export async function sweepStudies(
  searcher: Searcher,
  context: FeedContext,
  options: DiscoveryOptions,
  { query, wanted }: { query?: Query; wanted?: (study: Row) => boolean } = {},
): Promise<{ laggingStudies: Set<string>; hasWaited: boolean }> {
  const limit = new BackfillLimit(context, async (carriersOnly) => {
    let total = 0;
    await new QidoDiscovery(searcher, carriersOnly, options).visitStudies(query, (study) => {
      if (wanted && !wanted(study)) return false;
      total += countIn(study, Tag.NumberOfStudyRelatedInstances) ?? 0;
      return true;
    });
    return total;
  });
  const discovery = new QidoDiscovery(searcher, context, {
    ...options,
    bySeries: true,
    awaitRoom: () => limit.awaitRoom(),
  });
  await discovery.visitStudies(query, wanted);
  limit.end();
  return { laggingStudies: discovery.laggingStudies, hasWaited: limit.hasWaited };
}

/** Lists the series that could not be screened whole, as long as there is room for their instances. */
export async function listReturnedSeries(
  discovery: QidoDiscovery,
  { backlog }: FeedContext,
): Promise<void> {
  for (let next = backlog?.nextReturnedSeries(); next; next = backlog?.nextReturnedSeries())
    await discovery.listReturned(next);
}
