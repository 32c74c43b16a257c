import { Tag } from "../dicom/tags";
import { failedWith } from "./archive-error";
import type { ArchiveError } from "./archive-error";
import { textIn } from "./dicomweb";
import type { DicomWeb, Row, Search } from "./dicomweb";
import type { FeedContext } from "./feed";

/** Within every known server's maximum. */
const PAGE_ROWS = 100;
const FEWEST_ROWS = 5;
const TRIES = 4;
const IDENTIFIERS = {
  studies: Tag.StudyInstanceUID,
  series: Tag.SeriesInstanceUID,
  instances: Tag.SOPInstanceUID,
};

/** One search, a page at a time, on servers that shorten, repeat and cap their pages. */
export class Pager {
  offset = 0;
  done = false;
  /** Set when the archive works, yet will not give the next page. */
  refusal: ArchiveError | undefined;
  private previous = new Set<string>();
  /** Past their cap, some servers start again from the top. */
  private firstPage: string[] = [];
  private limit = PAGE_ROWS;
  private longestPage = 0;
  private lastPage = 0;
  private repeated = false;

  constructor(
    private readonly web: DicomWeb,
    private readonly context: FeedContext,
    readonly search: Search,
    private readonly beforeRequest?: () => Promise<void>,
  ) {}

  /** A cap on offsets can look like the end of the list. It falls on a round number or a full page. */
  get mayBeCapped(): boolean {
    if (this.offset === 0) return false;
    const endedOnFullPage = this.lastPage === this.longestPage && this.offset > this.lastPage;
    return this.isCapped || endedOnFullPage || this.offset % 10 === 0;
  }

  get isCapped(): boolean {
    return this.offset > 0 && (this.repeated || this.refusal?.outcome === "refused");
  }

  /** The rows of the next page that the page before did not have. */
  async next(): Promise<Row[]> {
    await this.beforeRequest?.();
    const rows = await this.context.persist(() => this.request());
    const identify = (row: Row): string =>
      `${textIn(row, Tag.StudyInstanceUID)} ${textIn(row, IDENTIFIERS[this.search.level])}`;
    const fresh = rows.filter((row) => !this.previous.has(identify(row)));
    // A short page is not the end, since servers shorten pages without saying so.
    this.done = fresh.length === 0;
    this.repeated = this.done && rows.length > 0;
    if (this.done) return [];
    this.previous = new Set([...(this.offset === 0 ? [] : this.firstPage), ...rows.map(identify)]);
    if (this.offset === 0) this.firstPage = [...this.previous];
    this.offset += rows.length;
    this.lastPage = rows.length;
    this.longestPage = Math.max(this.longestPage, rows.length);
    return fresh;
  }

  private async request(): Promise<Row[]> {
    const query = {
      ...this.search.query,
      limit: this.limit,
      ...(this.offset > 0 && { offset: this.offset }),
    };
    for (let tries = 1; ; tries++) {
      try {
        return await this.web.search({ ...this.search, query });
      } catch (error) {
        // A server that opens a file for each row can be too slow for a full page.
        if (failedWith(error, "timeout")) this.limit = Math.max(FEWEST_ROWS, this.limit >> 2);
        if (!failedWith(error, "refused", "not_found", "denied", "server_error", "bad_reply"))
          throw error;
        // If this fails too it is an outage, and the page is tried until it comes.
        await this.web.ping();
        if (tries < (failedWith(error, "refused", "not_found") ? 2 : TRIES)) continue;
        this.refusal = error;
        return [];
      }
    }
  }
}
