// Descends from studies to instances, records what it finds, and skips what has not changed.
import { Tag, tagKey } from "../../dicom/tags";
import { LIKELY_MODALITIES, isLikelyCarrier, mayHoldLikelyCarriers } from "../../rules/carriers";
import { countIn, refOf, textIn } from "./dicomweb";
import type { Query, Row, Search } from "./dicomweb";
import { seriesKey } from "../feed";
import type { Discovery, FeedContext, Listing, Origin, ReturnedSeries } from "../feed";
import { listInstances, listSeries } from "./search/content";
import type { Completeness } from "./search/content";
import { RAISE_THE_LIMIT, describeUnlistedStudies, listAll } from "./search/listing";
import type { Searcher } from "./search/searcher";
import { sampleOf } from "./series/sample";

export const STUDY_FIELDS: Query = { includefield: tagKey(Tag.NumberOfStudyRelatedInstances) };

export function likelyFirst(rows: Row[]): Row[] {
  const rank = (row: Row): number => Number(!LIKELY_MODALITIES.includes(textIn(row, Tag.Modality)));
  return rows.toSorted((a, b) => rank(a) - rank(b));
}

export interface DiscoveryOptions {
  /** Of a series that has not been listed before. */
  originOf(modality: string, studyDate: string): Origin;
  /** How long to trust a listing for which the archive gives no count. */
  uncountedLifeMs?(): number;
  /** How long a listing may stay shorter than the archive's count before that is a gap. */
  indexLagMs: number;
  /** Hands new series to the workers whole. Some loop must then call `listReturned`. */
  bySeries?: boolean;
  /** Awaited before a series of the backfill is taken in. */
  awaitRoom?(): Promise<void>;
}

interface Series {
  studyUid: string;
  seriesUid: string;
  modality: string;
  count: number | null;
}

/** No archive's count equals this, so such a listing is never current. */
const CHANGED = 0;

function discoveriesOf(rows: Row[], series: Series, origin: Origin): Discovery[] {
  const { studyUid, seriesUid, modality } = series;
  return rows.map((row) => ({
    ref: refOf(studyUid, seriesUid, textIn(row, Tag.SOPInstanceUID), modality),
    likely: isLikelyCarrier(textIn(row, Tag.SOPClassUID), modality),
    origin,
  }));
}

/** A listing that fell short is stored with its count negated, and the time when it first did. */
function shortCount(count: number | null): number {
  return -(count ?? 1);
}

export class QidoDiscovery {
  /** The studies in which a listing fell short, but may yet catch up. */
  readonly laggingStudies = new Set<string>();

  constructor(
    readonly searcher: Searcher,
    private readonly context: FeedContext,
    private readonly options: DiscoveryOptions,
  ) {}

  /** Every study that matches the query and is `wanted`. */
  async visitStudies(query: Query = {}, wanted?: (study: Row) => boolean): Promise<void> {
    const search: Search = { level: "studies", query: { ...STUDY_FIELDS, ...query } };
    const pages = listAll(this.searcher, search, this.searcher.web.orthancStudies);
    let page = await pages.next();
    for (; !page.done; page = await pages.next())
      for (const row of page.value) if (wanted?.(row) ?? true) await this.visitStudy(row);
    for (const gap of new Set(page.value.unfinished.map(describeUnlistedStudies)))
      this.context.gap(gap);
  }

  async visitStudy(row: Row): Promise<void> {
    const studyUid = textIn(row, Tag.StudyInstanceUID);
    const count = countIn(row, Tag.NumberOfStudyRelatedInstances);
    const before = this.context.listing(studyUid);
    if (!studyUid || (count !== null && this.isCurrent(before, count))) return;
    const all: Row[] = [];
    const outcome = await listSeries(this.searcher, row, {
      onRows: (rows) => rows.forEach((series) => all.push(series)),
      wasShort: this.isOverdue(before, count),
      seriesMetadata: this.context.options.seriesMetadata,
    });
    let whole = true;
    for (const series of likelyFirst(all)) {
      const studyDate = textIn(row, Tag.StudyDate);
      whole = (await this.visitSeries(series, studyUid, studyDate, count !== null)) && whole;
    }
    whole &&= !all.some((series) => this.isOutdated(studyUid, series));
    if (whole || outcome.state !== "complete") this.record(outcome, { studyUid, count, before });
  }

  /** False if the series has to be listed again. */
  async visitSeries(
    row: Row,
    studyUid: string,
    studyDate: string,
    studyChanged = false,
  ): Promise<boolean> {
    const { context } = this;
    const seriesUid = textIn(row, Tag.SeriesInstanceUID);
    const modality = textIn(row, Tag.Modality);
    if (!seriesUid || !this.isInScope(row)) return true;
    const count = countIn(row, Tag.NumberOfSeriesRelatedInstances);
    const series = { studyUid, seriesUid, modality, count };
    const key = seriesKey(series);
    const listing = context.listing(key);
    if (!(count === null && studyChanged) && this.isCurrent(listing, count)) return true;
    if (context.backlog?.hasSeries(key)) {
      // Until it is screened, its old instances cannot be told from the new ones.
      if (listing?.count !== count) context.backlog.hurrySeries(key);
      return listing?.count === count;
    }

    const origin = listing ? "live" : this.options.originOf(modality, studyDate);
    if (origin === "backfill" && !LIKELY_MODALITIES.includes(modality))
      await this.options.awaitRoom?.();
    // A series that is known is only listed, so that its old instances are not fetched again.
    if (!listing && (await this.handOver(series, origin))) return true;
    const outcome = await this.list(series, this.isOverdue(listing, count), (rows) =>
      context.commit({ found: discoveriesOf(rows, series, origin) }),
    );
    this.record(outcome, { ...series, before: listing });
    return outcome.state === "complete";
  }

  /** Lists a series that could not be screened in one request. */
  async listReturned({ sample, count, origin, hurried }: ReturnedSeries): Promise<void> {
    const { context } = this;
    const { studyUid, seriesUid, modality } = sample;
    const series = { studyUid, seriesUid, modality, count };
    const all: Row[] = [];
    const outcome = await this.list(series, false, (rows) => rows.forEach((row) => all.push(row)));
    // Any of its instances may be the new one, and a new failure must raise its alert.
    const hasChanged = hurried || all.length > count;
    context.commit({ found: discoveriesOf(all, series, hasChanged ? "live" : origin) });
    if (outcome.state !== "complete") {
      const changed = { count: CHANGED, listedAt: Date.now() };
      context.commit({ listings: { [studyUid]: changed, [seriesKey(series)]: changed } });
    }
    this.record(outcome, series);
    context.backlog?.removeSeries(seriesKey(series));
  }

  /** False if the series has to be listed here. */
  private async handOver({ count, ...series }: Series, origin: Origin): Promise<boolean> {
    const { backlog, fromNow } = this.context;
    // What --from now leaves out is listed, so that it is known, and is never fetched.
    const isLeftOut = fromNow && origin === "backfill";
    if (!backlog || !this.options.bySeries || count === null || isLeftOut) return false;
    const sample = await sampleOf(this.searcher, { ...series, count });
    // Another loop may have taken it in meanwhile.
    if (sample && !this.context.listing(seriesKey(series)))
      backlog.addSeries({ sample, count, origin });
    return sample !== undefined;
  }

  private list(
    series: Series,
    wasShort: boolean,
    onRows: (rows: Row[]) => void,
  ): Promise<Completeness> {
    const { seriesMetadata } = this.context.options;
    return listInstances(this.searcher, series, { onRows, wasShort, seriesMetadata });
  }

  /** Other loops list series too, and may store another count while a study is being visited. */
  private isOutdated(studyUid: string, row: Row): boolean {
    const seriesUid = textIn(row, Tag.SeriesInstanceUID);
    const listing = this.context.listing(seriesKey({ studyUid, seriesUid }));
    const count = countIn(row, Tag.NumberOfSeriesRelatedInstances);
    return this.isInScope(row) && listing !== undefined && listing.count !== count;
  }

  private isInScope(series: Row): boolean {
    const { scope } = this.context.options;
    return scope === "all" || mayHoldLikelyCarriers(textIn(series, Tag.Modality));
  }

  /** Stores how a listing ended, and reports it if it is a gap. */
  private record(
    outcome: Completeness,
    of: { studyUid: string; seriesUid?: string; count: number | null; before?: Listing },
  ): void {
    const { studyUid, seriesUid, count, before } = of;
    const key = seriesUid ? seriesKey({ studyUid, seriesUid }) : studyUid;
    const what = `The content of ${seriesUid ? `series ${seriesUid}` : `study ${studyUid}`}`;
    const store = (stored: number | null): void =>
      this.context.commit({ listings: { [key]: { count: stored, listedAt: Date.now() } } });
    if (outcome.state === "complete") return store(count);
    if (outcome.state === "incomplete")
      return this.context.gap(`${what} cannot be listed: ${outcome.cause}`);
    if (this.isOverdue(before, count))
      return this.context.gap(`${what} cannot be listed: ${outcome.cause}. ${RAISE_THE_LIMIT}`);
    this.laggingStudies.add(studyUid);
    if (before?.count !== shortCount(count)) store(shortCount(count));
  }

  private isOverdue(listing: Listing | undefined, count: number | null): boolean {
    const { indexLagMs } = this.options;
    return listing?.count === shortCount(count) && Date.now() - listing.listedAt >= indexLagMs;
  }

  /** An equal count can hide one deletion and one addition, so no listing is trusted for ever. */
  private isCurrent(listing: Listing | undefined, count: number | null): boolean {
    const lifeMs =
      count === null
        ? (this.options.uncountedLifeMs?.() ?? 0)
        : this.context.options.reconcileInterval;
    return listing?.count === count && Date.now() - listing.listedAt < lifeMs;
  }
}
