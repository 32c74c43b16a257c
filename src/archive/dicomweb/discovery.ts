// Descends from studies to instances, records what it finds, and skips what has not changed.
import { Tag, tagKey } from "../../dicom/tags";
import { LIKELY_MODALITIES, MIXED_MODALITIES, isLikelyCarrier } from "../../rules/carriers";
import { countIn, refOf, textIn } from "./dicomweb";
import type { Query, Row, Search } from "./dicomweb";
import type { FeedContext, Listing, Origin } from "../feed";
import { listInstances, listSeries } from "./search/content";
import type { Completeness } from "./search/content";
import { RAISE_THE_LIMIT, describeUnlistedStudies, listAll } from "./search/listing";
import type { Searcher } from "./search/searcher";

export const STUDY_FIELDS: Query = { includefield: tagKey(Tag.NumberOfStudyRelatedInstances) };

export interface DiscoveryOptions {
  /** Of a series that has not been listed before. */
  originOf(modality: string, studyDate: string): Origin;
  /** How long to trust a listing for which the archive gives no count. */
  uncountedLifeMs?(): number;
  /** How long a listing may stay shorter than the archive's count before that is a gap. */
  indexLagMs: number;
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
    const unlikely = (series: Row): number =>
      Number(!LIKELY_MODALITIES.includes(textIn(series, Tag.Modality)));
    let whole = true;
    for (const series of all.sort((a, b) => unlikely(a) - unlikely(b))) {
      const studyDate = textIn(row, Tag.StudyDate);
      whole = (await this.visitSeries(series, studyUid, studyDate, count !== null)) && whole;
    }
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
    const mayCarry = LIKELY_MODALITIES.includes(modality) || MIXED_MODALITIES.includes(modality);
    if (!seriesUid || (context.options.scope === "likely" && !mayCarry)) return true;
    const count = countIn(row, Tag.NumberOfSeriesRelatedInstances);
    const before = context.listing(`${studyUid}/${seriesUid}`);
    if (!(count === null && studyChanged) && this.isCurrent(before, count)) return true;

    const origin = before ? "live" : this.options.originOf(modality, studyDate);
    const onRows = (rows: Row[]): void =>
      context.commit({
        found: rows.map((one) => ({
          ref: refOf(studyUid, seriesUid, textIn(one, Tag.SOPInstanceUID), modality),
          likely: isLikelyCarrier(textIn(one, Tag.SOPClassUID), modality),
          origin,
        })),
      });
    const series = { studyUid, seriesUid, count };
    const wasShort = this.isOverdue(before, count);
    const { seriesMetadata } = context.options;
    const options = { onRows, wasShort, seriesMetadata };
    const outcome = await listInstances(this.searcher, series, options);
    this.record(outcome, { ...series, before });
    return outcome.state === "complete";
  }

  /** Stores how a listing ended, and reports it if it is a gap. */
  private record(
    outcome: Completeness,
    of: { studyUid: string; seriesUid?: string; count: number | null; before?: Listing },
  ): void {
    const { studyUid, seriesUid, count, before } = of;
    const key = seriesUid ? `${studyUid}/${seriesUid}` : studyUid;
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
