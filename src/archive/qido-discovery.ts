import { Tag, tagKey } from "../dicom/tags";
import { LIKELY_MODALITIES, MIXED_MODALITIES, isLikelyCarrier } from "../rules/carriers";
import { refOf, textIn } from "./dicomweb";
import type { DicomWeb, Query, Row, Search } from "./dicomweb";
import type { FeedContext, Listing, Origin } from "./feed";
import { Pager } from "./qido-pager";

export const STUDY_FIELDS: Query = { includefield: tagKey(Tag.NumberOfStudyRelatedInstances) };
export const SERIES_FIELDS: Query = { includefield: tagKey(Tag.NumberOfSeriesRelatedInstances) };

const DAY_MS = 86_400_000;
type Days = readonly [first: number, last: number];
const ALL_DAYS: Days = [dayOf("19000101"), dayOf("29991231")];

function dayOf(date: string): number {
  return Date.parse(date.replace(/^(\d{4})(\d\d)(\d\d)$|.*/, "$1-$2-$3T00:00Z")) / DAY_MS;
}

export function dateRange([first, last]: Days): string {
  const date = (day: number): string =>
    new Date(day * DAY_MS).toISOString().slice(0, 10).replaceAll("-", "");
  return `${date(first)}-${date(last)}`;
}

export function today(): number {
  return Math.floor(Date.now() / DAY_MS);
}

function countIn(row: Row, tag: number): number | null {
  return Number(textIn(row, tag)) || null;
}

export interface WalkOptions {
  /** Of a series that has not been listed before. */
  originOf(modality: string, studyDate: string): Origin;
  /** How long to trust a listing for which the archive gives no count. */
  uncountedLifeMs?(): number;
  beforeRequest?: () => Promise<void>;
}

/** Descends from studies to instances, and passes over whatever has not changed. */
export class Walker {
  constructor(
    private readonly web: DicomWeb,
    private readonly context: FeedContext,
    private readonly options: WalkOptions,
  ) {}

  pager(search: Search): Pager {
    return new Pager(this.web, this.context, search, this.options.beforeRequest);
  }

  /** Every study; or, given a date, those from then on. */
  visitArchive(since?: string): Promise<void> {
    return this.visitDays(since ? [dayOf(since), ALL_DAYS[1]] : undefined);
  }

  /** Where the offsets run out before the studies do, the dates are halved until they fit. */
  private async visitDays(days?: Days): Promise<void> {
    const query = { ...STUDY_FIELDS, ...(days && { StudyDate: dateRange(days) }) };
    const pager = this.pager({ level: "studies", query });
    const [first, last] = days ?? ALL_DAYS;
    let [earliest, latest] = [Infinity, -Infinity];
    let filtered = true;
    while (!pager.done) {
      for (const row of await pager.next()) {
        const day = dayOf(textIn(row, Tag.StudyDate));
        if (day >= first && day <= last)
          [earliest, latest] = [Math.min(earliest, day), Math.max(latest, day)];
        else if (days && day) filtered = false;
        await this.visitStudy(row);
      }
    }
    const canSplit = filtered && first < last && earliest <= latest;
    if (pager.isCapped ? !canSplit : pager.refusal) {
      const cause = pager.refusal?.message ?? "the archive repeats its pages";
      this.context.gap(
        `Studies${days ? ` of ${dateRange(days)}` : ""} past row ${pager.offset} cannot be listed: ${cause}`,
      );
    }
    if (!pager.mayBeCapped || !canSplit) return;
    const middle = Math.floor((earliest + latest) / 2);
    const parts: Days[] =
      earliest < latest
        ? [
            [first, middle],
            [middle + 1, last],
          ]
        : [
            [first, middle - 1],
            [middle, middle],
            [middle + 1, last],
          ];
    for (const part of parts) if (part[0] <= part[1]) await this.visitDays(part);
  }

  async visitStudy(row: Row): Promise<void> {
    const studyUid = textIn(row, Tag.StudyInstanceUID);
    const count = countIn(row, Tag.NumberOfStudyRelatedInstances);
    if (!studyUid || (count !== null && this.isCurrent(this.context.listing(studyUid), count)))
      return;
    const pager = this.pager({ level: "series", studyUid, query: SERIES_FIELDS });
    const all: Row[] = [];
    while (!pager.done) all.push(...(await pager.next()));
    const unlikely = (series: Row): number =>
      Number(!LIKELY_MODALITIES.includes(textIn(series, Tag.Modality)));
    let whole = this.ended(pager, `study ${studyUid}`);
    for (const series of all.sort((a, b) => unlikely(a) - unlikely(b))) {
      whole =
        (await this.visitSeries(series, studyUid, textIn(row, Tag.StudyDate), count !== null)) &&
        whole;
    }
    if (whole) this.context.commit({ listings: { [studyUid]: { count, listedAt: Date.now() } } });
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
    if (!seriesUid || (context.settings.scope === "likely" && !mayCarry)) return true;
    const key = `${studyUid}/${seriesUid}`;
    const count = countIn(row, Tag.NumberOfSeriesRelatedInstances);
    const before = context.listing(key);
    if (!(count === null && studyChanged) && this.isCurrent(before, count)) return true;

    const origin = before ? "live" : this.options.originOf(modality, studyDate);
    const pager = this.pager({ level: "instances", studyUid, seriesUid });
    const listed = new Set<string>();
    while (!pager.done && listed.size < (count ?? Infinity)) {
      const rows = (await pager.next()).filter((one) => textIn(one, Tag.SOPInstanceUID));
      const found = rows.map((one) => ({
        ref: refOf(studyUid, seriesUid, textIn(one, Tag.SOPInstanceUID), modality),
        likely: isLikelyCarrier(textIn(one, Tag.SOPClassUID), modality),
        origin,
      }));
      for (const { ref } of found) listed.add(ref.sopUid);
      context.commit({ found });
    }
    if (!this.ended(pager, `series ${seriesUid}`)) return false;
    const short = count !== null && listed.size < count;
    // An index can lag behind its counts, so a short listing gets one more look: -count marks it.
    const again = short && before?.count !== -count;
    if (short && pager.mayBeCapped)
      context.gap(
        `Series ${seriesUid} has ${count} instances, and the archive lists ${listed.size}`,
      );
    context.commit({
      listings: { [key]: { count: again ? -count : count, listedAt: Date.now() } },
    });
    return !again;
  }

  /** An equal count can hide one deletion and one addition, so no listing is trusted for ever. */
  private isCurrent(listing: Listing | undefined, count: number | null): boolean {
    const lifeMs =
      count === null
        ? (this.options.uncountedLifeMs?.() ?? 0)
        : this.context.settings.reconcileInterval;
    return listing?.count === count && Date.now() - listing.listedAt < lifeMs;
  }

  private ended({ refusal }: Pager, what: string): boolean {
    if (refusal && refusal.outcome !== "not_found")
      this.context.gap(`The content of ${what} cannot be listed: ${refusal.message}`);
    return !refusal;
  }
}
