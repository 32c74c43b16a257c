// Lists the series of one study, or the instances of one series, and confirms that none is left out.
import { Tag, tagKey } from "../../../dicom/tags";
import type { SeriesMetadataChoice } from "../../archive";
import { ArchiveError } from "../../archive-error";
import { NUMBER_OF_STUDY_RELATED_SERIES, attributesIn, countIn, textIn } from "../dicomweb";
import type { Query, Row, Search } from "../dicomweb";
import { numberKey, uidKey } from "./keys";
import type { MatchingKey } from "./keys";
import { Narrowing } from "./narrowing";
import { Pager, UID_TAGS } from "./pager";
import { ListingReader } from "./reader";
import type { Searcher } from "./searcher";

export const SERIES_FIELDS: Query = { includefield: tagKey(Tag.NumberOfSeriesRelatedInstances) };
/** Azure leaves the SOP class out unless it is asked for. */
const INSTANCE_FIELDS: Query = { includefield: tagKey(Tag.SOPClassUID) };
const SERIES_NUMBER = 0x00200011;

export type Completeness =
  | { state: "complete" }
  /** Less than the archive showed before: a lag or a deletion, or a gap if it stays so. */
  | { state: "short"; cause: string }
  | { state: "incomplete"; cause: string };

export interface ContentOptions {
  /** Gets each row once, as soon as it is found. A row may have no more than its UID. */
  onRows(rows: Row[]): void;
  /** The listing was short before, so every other way is tried, even with no sign of a cap. */
  wasShort?: boolean;
  seriesMetadata?: SeriesMetadataChoice;
}

/** `count` is the archive's own number of instances in the series, where it gives one. */
export function listInstances(
  searcher: Searcher,
  { studyUid, seriesUid, count }: { studyUid: string; seriesUid: string; count: number | null },
  options: ContentOptions,
): Promise<Completeness> {
  return listContent(searcher, options, {
    search: { level: "instances", studyUid, seriesUid, query: INSTANCE_FIELDS },
    keys: [uidKey("SOPInstanceUID"), numberKey("InstanceNumber", Tag.InstanceNumber, count ?? 0)],
    kept: [Tag.SOPInstanceUID, Tag.SOPClassUID],
    tally: (rows) =>
      count === null ? undefined : { expected: count, found: rows.length, unit: "instances" },
  });
}

/** `study` is the study's row in a search. */
export function listSeries(
  searcher: Searcher,
  study: Row,
  options: ContentOptions,
): Promise<Completeness> {
  const studyUid = textIn(study, Tag.StudyInstanceUID);
  const series = countIn(study, NUMBER_OF_STUDY_RELATED_SERIES);
  const instances = countIn(study, Tag.NumberOfStudyRelatedInstances);
  return listContent(searcher, options, {
    search: { level: "series", studyUid, query: SERIES_FIELDS },
    keys: [uidKey("SeriesInstanceUID"), numberKey("SeriesNumber", SERIES_NUMBER, series ?? 0)],
    kept: [Tag.SeriesInstanceUID, Tag.Modality, Tag.NumberOfSeriesRelatedInstances],
    tally(rows) {
      if (series !== null) return { expected: series, found: rows.length, unit: "series" };
      const counts = rows.map((row) => countIn(row, Tag.NumberOfSeriesRelatedInstances) ?? NaN);
      const found = counts.reduce((sum, count) => sum + count, 0);
      if (instances === null || Number.isNaN(found)) return undefined;
      return { expected: instances, found, unit: "instances" };
    },
  });
}

interface Content {
  search: Search & { studyUid: string };
  keys: MatchingKey[];
  /** The attributes that are passed on. */
  kept: number[];
  /** Compares the rows with the archive's count, if there is one. */
  tally(rows: Row[]): { expected: number; found: number; unit: string } | undefined;
}

async function listContent(
  searcher: Searcher,
  options: ContentOptions,
  content: Content,
): Promise<Completeness> {
  const { search } = content;
  const found = new FoundRows(content, options);
  const pager = new Pager(searcher, search);
  // More rows than were counted show that the count is out of date, so the pages are read on.
  while (!pager.ending && found.missing() !== 0) found.add(await pager.next());
  if (pager.refusal?.outcome === "not_found") return { state: "short", cause: causeOf(pager) };
  if (pager.ending === "failed") return { state: "incomplete", cause: causeOf(pager) };
  if (!pager.ending) return { state: "complete" };
  if (pager.ending === "ended" && !(options.wasShort && found.isShort())) {
    const mayBeCapped = !(await searcher.givesMoreThan(search.level, pager.rows));
    if (!mayBeCapped) return found.completeness();
  }

  // WADO-RS is not subject to the caps on searches, but it makes the archive open every file.
  const readMetadata = (): Promise<Row[]> =>
    searcher.web.attributesOfAll(search, content.kept, options.seriesMetadata);
  const metadata = await searcher.send(readMetadata, true);
  if (!(metadata instanceof ArchiveError) && metadata.length > 0) {
    found.add(search.level === "series" ? seriesAmong(metadata) : metadata);
    return found.completeness();
  }

  const isKnownCut = pager.ending === "cut" || found.isShort();
  const before = found.size;
  const finished = await narrow(new ListingReader(searcher, content.keys), search, found);
  if (found.missing() !== undefined) return found.completeness();
  // With no count and no sign of a cap, a search that cannot be split is not called incomplete.
  if (finished || (!isKnownCut && found.size === before)) return { state: "complete" };
  return { state: "incomplete", cause: causeOf(pager) };
}

function causeOf({ refusal, rows }: Pager): string {
  return refusal?.message ?? `the archive gives no more than ${rows} rows to one search`;
}

/** True if the narrower searches were all read to their end. */
async function narrow(reader: ListingReader, search: Search, found: FoundRows): Promise<boolean> {
  const pages = (async function* () {
    return yield* new Narrowing(reader, yield* reader.read(search)).run();
  })();
  for (;;) {
    const page = await pages.next();
    if (page.done) return page.value.length === 0;
    found.add(page.value);
  }
}

/** One row for each series of these instances, with its count. */
function seriesAmong(instances: Row[]): Row[] {
  const series = new Map<string, { row: Row; count: number }>();
  for (const row of instances) {
    const uid = textIn(row, Tag.SeriesInstanceUID);
    series.set(uid, { row, count: (series.get(uid)?.count ?? 0) + 1 });
  }
  const countKey = tagKey(Tag.NumberOfSeriesRelatedInstances);
  return [...series.values()].map(({ row, count }) => ({ ...row, [countKey]: { Value: [count] } }));
}

/** The distinct rows so far, by whichever way they were found. */
class FoundRows {
  private readonly rows = new Map<string, Row>();

  constructor(
    private readonly content: Content,
    private readonly options: ContentOptions,
  ) {}

  get size(): number {
    return this.rows.size;
  }

  add(rows: Row[]): void {
    const fresh: Row[] = [];
    for (const row of rows.map((one) => attributesIn(one, this.content.kept))) {
      const uid = textIn(row, UID_TAGS[this.content.search.level]);
      if (!uid || this.rows.has(uid)) continue;
      this.rows.set(uid, row);
      fresh.push(row);
    }
    if (fresh.length > 0) this.options.onRows(fresh);
  }

  /** How many the archive counts beyond those found; undefined if it gives no count. */
  missing(): number | undefined {
    const tally = this.content.tally([...this.rows.values()]);
    return tally && tally.expected - tally.found;
  }

  isShort(): boolean {
    return (this.missing() ?? 0) > 0;
  }

  completeness(): Completeness {
    const tally = this.content.tally([...this.rows.values()]);
    if (!tally || tally.found >= tally.expected) return { state: "complete" };
    const cause = `the archive counts ${tally.expected} ${tally.unit} in it, and lists ${tally.found}`;
    return { state: "short", cause };
  }
}
