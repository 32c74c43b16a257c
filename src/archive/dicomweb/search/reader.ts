// Reads a search and its narrower parts, and gives out each row that is new to the listing.
import { Tag } from "../../../dicom/tags";
import { NUMBER_OF_STUDY_RELATED_SERIES, countIn, textIn, valuesOf } from "../dicomweb";
import type { Row, Search } from "../dicomweb";
import type { MatchingKey } from "./keys";
import { PAGE_ROWS, Pager, UID_TAGS } from "./pager";
import type { Searcher } from "./searcher";

const MODALITIES_IN_STUDY = 0x00080061;

/** Yields rows a page at a time, so that the caller sets the pace, and then returns a result. */
export type Pages<Result> = AsyncGenerator<Row[], Result, void>;

/** What one search gave, without the rows themselves, of which there may be millions. */
export class SearchResult {
  readonly uids = new Set<string>();
  /** What the rows of studies say of their content. */
  readonly counted = { series: 0, instances: 0 };
  readonly modalities = new Set<unknown>();
  private readonly tallies: Map<MatchingKey, Map<string, number>>;

  constructor(
    readonly pager: Pager,
    keys: MatchingKey[],
  ) {
    this.tallies = new Map(keys.map((key) => [key, new Map<string, number>()]));
  }

  add(row: Row): void {
    this.uids.add(textIn(row, UID_TAGS[this.pager.search.level]));
    this.counted.series += countIn(row, NUMBER_OF_STUDY_RELATED_SERIES) ?? 0;
    this.counted.instances += countIn(row, Tag.NumberOfStudyRelatedInstances) ?? 0;
    for (const modality of valuesOf(row, MODALITIES_IN_STUDY)) this.modalities.add(modality);
    for (const [key, tally] of this.tallies) {
      const value = key.valueIn(row);
      if (value) tally.set(value, (tally.get(value) ?? 0) + 1);
    }
  }

  valuesOf(key: MatchingKey): string[] {
    return [...(this.tallies.get(key)?.keys() ?? [])];
  }

  split(key: MatchingKey): string[] {
    return key.split(this.pager.search.query?.[key.name]?.toString(), this.valuesOf(key));
  }

  rowsIn(key: MatchingKey, part: string): number {
    let rows = 0;
    for (const [value, n] of this.tallies.get(key) ?? []) if (key.matches(part, value)) rows += n;
    return rows;
  }
}

export function isUnfiltered({ query = {} }: Search): boolean {
  return Object.keys(query).every((name) => name === "includefield");
}

export function narrowed(search: Search, name: string, value: string): Search {
  return { ...search, query: { ...search.query, [name]: value } };
}

export class ListingReader {
  /** Of every row that has been given out. */
  private given: Set<string> | undefined;

  constructor(
    readonly searcher: Searcher,
    readonly keys: MatchingKey[],
  ) {}

  get distinctRows(): number {
    return this.given?.size ?? 0;
  }

  hasGiven(uid: string): boolean {
    return this.given?.has(uid) ?? false;
  }

  /** The first search is the listing itself. All later ones are optional, and add to it. */
  async *read(search: Search): Pages<SearchResult> {
    const { given } = this;
    const pager = new Pager(this.searcher, search, given !== undefined);
    const result = new SearchResult(pager, this.keys);
    const uidOf = (row: Row): string => textIn(row, UID_TAGS[search.level]);
    while (!pager.ending) {
      const rows = await pager.next();
      for (const row of rows) result.add(row);
      const fresh = rows.filter((row) => !given?.has(uidOf(row)));
      for (const row of fresh) given?.add(uidOf(row));
      if (rows.length > 0) yield fresh;
    }
    this.given ??= new Set(result.uids);
    return result;
  }

  /**
   * Looks for studies through their series or instances. Those may have another order or cap,
   * which hides other studies there. Returns the studies that `known` lacks.
   */
  async *studiesBelow(
    search: Search,
    sample: Search,
    known: Set<string>,
    { pages, from = 0 }: { pages: number; from?: number },
  ): Pages<string[]> {
    if (search.level !== "studies") return [];
    const filters = Object.entries(search.query ?? {}).filter(([name]) => name !== "includefield");
    const below: Search = { ...sample, query: { ...Object.fromEntries(filters), ...sample.query } };
    const candidates = new Set<string>();
    for (let page = 0, offset = from; page < pages; page++) {
      const rows = (await this.searcher.probe(below, offset, PAGE_ROWS)) ?? [];
      if (rows.length === 0) break;
      offset += rows.length;
      for (const row of rows) candidates.add(textIn(row, Tag.StudyInstanceUID));
    }
    const found: string[] = [];
    for (const uid of candidates)
      if (uid && !known.has(uid) && (yield* this.lookUpStudy(search, uid))) found.push(uid);
    return found;
  }

  /** Whether this study matches the search; undefined if the archive does not answer. */
  async *lookUpStudy(search: Search, uid: string): Pages<boolean | undefined> {
    const rows = await this.searcher.probe(narrowed(search, "StudyInstanceUID", uid), 0, PAGE_ROWS);
    const own = rows?.filter((row) => textIn(row, Tag.StudyInstanceUID) === uid);
    if (own?.length && !this.hasGiven(uid)) {
      this.given?.add(uid);
      yield own;
    }
    return own && own.length > 0;
  }
}
