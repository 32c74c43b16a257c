// Sends the requests of one pass over an archive, and tells a refusal from an outage.
import { ArchiveError, failedWith } from "../../archive-error";
import { isTooLarge } from "../dicomweb";
import type { DicomWeb, Level, Row, Search } from "../dicomweb";

const TRIES = 4;
const TRIES_IF_REFUSED = 2;

export interface SearcherOptions {
  /** Runs `work` until the archive lets it through. Without it, an outage is thrown. */
  withRetries?<T>(work: () => Promise<T>): Promise<T>;
  beforeRequest?(): Promise<void>;
  /** Forbids confirming a list of studies by a search of instances, which can open many files. */
  spareInstances?: boolean;
}

/** Make a new one for each pass: what it learns is void once the archive's limits are changed. */
export class Searcher {
  /** The most rows that one search has given. A shorter listing was not cut by a cap. */
  readonly longest: Record<Level, number> = { studies: 0, series: 0, instances: 0 };

  constructor(
    readonly web: DicomWeb,
    readonly options: SearcherOptions = {},
  ) {}

  async awaitTurn(): Promise<void> {
    await this.options.beforeRequest?.();
  }

  /**
   * Returns the error if the archive works, yet will not answer this request.
   * An `optional` request is one that an archive need not support, so it is given up sooner.
   */
  async send<T>(request: () => Promise<T>, optional: boolean): Promise<T | ArchiveError> {
    await this.awaitTurn();
    const work = async (): Promise<T | ArchiveError> => {
      for (let tries = 1; ; tries++) {
        try {
          return await request();
        } catch (error) {
          if (!(error instanceof ArchiveError) || error.outcome === "throttled") throw error;
          if (isTooLarge(error) || (optional && error.outcome === "refused")) return error;
          if (!optional && failedWith(error, "timeout", "unreachable")) throw error;
          // If this fails too it is an outage, and the request is tried until it is answered.
          await this.web.ping();
          const refused = optional || ["refused", "not_found"].includes(error.outcome);
          if (tries >= (refused ? TRIES_IF_REFUSED : TRIES)) return error;
        }
      }
    };
    return this.options.withRetries ? this.options.withRetries(work) : work();
  }

  /** One optional page, or undefined if the archive does not take the search. */
  async probe(search: Search, offset: number, limit = 1): Promise<Row[] | undefined> {
    const query = { ...search.query, limit, ...(offset > 0 && { offset }) };
    const rows = await this.send(() => this.web.search({ ...search, query }), true);
    return rows instanceof ArchiveError ? undefined : rows;
  }

  /** Whether the archive is seen to give more than `rows` rows to a search of this level. */
  async givesMoreThan(level: Level, rows: number): Promise<boolean> {
    if (rows === 0 || rows < this.longest[level]) return true;
    // One row further than needed, since some servers start a page with the row before it.
    const beyond = await this.probe({ level }, rows + 1);
    // An archive without this search (AWS) has one cap for all levels.
    if (!beyond) return rows < Math.max(...Object.values(this.longest));
    if (beyond.length > 0) this.longest[level] = rows + 1;
    return beyond.length > 0;
  }
}
