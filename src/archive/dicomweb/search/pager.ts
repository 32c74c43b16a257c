// Reads one search a page at a time, on servers that shorten, repeat and cap their pages.
import { Tag } from "../../../dicom/tags";
import { ArchiveError, failedWith } from "../../archive-error";
import { isTooLarge, textIn } from "../dicomweb";
import type { Level, Row, Search } from "../dicomweb";
import type { Searcher } from "./searcher";
import { joinSplitRows } from "./split-rows";

/** Within every known server's maximum. */
export const PAGE_ROWS = 100;
const FEWEST_ROWS = 5;
/** Past the end of nearly any listing, and within Google's cap on offsets. */
const FAR_OFFSET = 999_999;
/** How many pages in a row may bring nothing new: those of full length, and shorter ones. */
const MOST_REPEATS = { full: 1000, short: 10 };

export const UID_TAGS: Record<Level, number> = {
  studies: Tag.StudyInstanceUID,
  series: Tag.SeriesInstanceUID,
  instances: Tag.SOPInstanceUID,
};

/**
 * - `ended`: the rows ran out. A silent cap looks the same, so this still has to be confirmed.
 * - `cut`: the archive showed that it gives no more rows of this search. A narrower one may work.
 * - `failed`: the archive does not answer this search.
 */
export type Ending = "ended" | "cut" | "failed";

export class Pager {
  ending: Ending | undefined;
  /** How many rows have been given out. */
  rows = 0;
  /** Whether a page repeated rows, in which case an offset is not a count of rows. */
  overlapped = false;
  /** Set when the archive works, yet will not give the next page. */
  refusal: ArchiveError | undefined;
  private offset = 0;
  private previous = new Set<string>();
  /** Past their cap, some servers start again from the top. */
  private firstPage = new Set<string>();
  private limit = PAGE_ROWS;
  private longestPage = 0;
  private repeats = 0;

  constructor(
    private readonly searcher: Searcher,
    readonly search: Search,
    private readonly optional = false,
  ) {}

  /** The rows of the next page that are not repeats. There may be none before the end. */
  async next(): Promise<Row[]> {
    const page = await this.searcher.send(() => this.request(), this.optional);
    if (page instanceof ArchiveError) {
      this.refusal = page;
      const cut = isTooLarge(page) || (this.offset > 0 && page.outcome === "refused");
      this.ending = cut ? "cut" : "failed";
      return [];
    }
    const fresh = page.filter((row) => !this.isRepeat(row));
    this.overlapped ||= fresh.length < page.length;
    this.repeats = fresh.length === 0 ? this.repeats + 1 : 0;
    // A short page is not the end, since servers shorten pages without saying so.
    if (fresh.length === 0) this.ending = await this.endingAt(page);
    this.previous = new Set(page.map((row) => this.identify(row)));
    if (this.offset === 0) this.firstPage = this.previous;
    this.offset += page.length;
    this.rows += fresh.length;
    this.longestPage = Math.max(this.longestPage, page.length);
    const { longest } = this.searcher;
    longest[this.search.level] = Math.max(longest[this.search.level], this.rows);
    return joinSplitRows(fresh, this.search.level, (row) => this.identify(row));
  }

  /**
   * Judges a page with nothing new. dcm4chee counts fully rejected studies in the offset and
   * refills the page from later rows, so a whole page can repeat before the listing goes on.
   */
  private async endingAt(page: Row[]): Promise<Ending | undefined> {
    if (page.length === 0) return "ended";
    if (this.repeats === 1 && (page.length >= this.longestPage || this.startsAgain(page))) {
      const far = await this.searcher.probe(this.search, FAR_OFFSET);
      if (far?.some((row) => this.isRepeat(row))) return "cut";
    }
    if (page.length < this.longestPage) return "ended";
    if (page.length < this.limit) return this.repeats < MOST_REPEATS.short ? undefined : "ended";
    return this.repeats < MOST_REPEATS.full ? undefined : "cut";
  }

  private startsAgain(page: Row[]): boolean {
    const [first] = this.firstPage;
    return page.some((row) => this.identify(row) === first);
  }

  private isRepeat(row: Row): boolean {
    const id = this.identify(row);
    return this.previous.has(id) || this.firstPage.has(id);
  }

  private identify(row: Row): string {
    return `${textIn(row, Tag.StudyInstanceUID)} ${textIn(row, UID_TAGS[this.search.level])}`;
  }

  private async request(): Promise<Row[]> {
    const { search, limit, offset } = this;
    const query = { ...search.query, limit, ...(offset > 0 && { offset }) };
    try {
      return await this.searcher.web.search({ ...search, query });
    } catch (error) {
      // A server that opens a file for each row can be too slow for a full page.
      if (failedWith(error, "timeout")) this.limit = Math.max(FEWEST_ROWS, limit >> 2);
      throw error;
    }
  }
}
