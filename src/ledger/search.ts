// Finds results by a filter, for the page and the API.
import type { InstanceRef } from "../archive/archive";
import type { Origin } from "../archive/feed";
import { MIB } from "../dicom/limits";
import type { Report } from "../report/report";
import type { Attribution } from "./acknowledgements";
import type { Database } from "./database";
import { queryFor } from "./filter";
import type { Filter } from "./filter";
import type { History, HistoryEntry } from "./history";

export type { Filter };

export interface Acknowledgement extends Attribution {
  at: string;
  note: string;
}

/** A report with what has happened to it since. */
export interface Result extends Report {
  origin: Origin;
  /** When it got its first verdict. */
  firstSeenAt: string;
  checkedAt: string;
  /** A fail, warn or error that is neither acknowledged nor deleted from the archive. */
  open: boolean;
  acknowledgement: Acknowledgement | null;
  /** Those that were replaced or undone, and those of an earlier failure of this instance. Oldest first. */
  earlierAcknowledgements: Acknowledgement[];
  deletedAt: string | null;
  /** Oldest first. */
  history: HistoryEntry[];
}

interface Row {
  key: string;
  origin: Origin;
  checked_at: number;
  acknowledged_at: number | null;
  deleted_at: number | null;
  ref: string;
  report: string;
}

export interface ResultPage {
  results: Result[];
  /** The instance of each result, in the same order. */
  refs: InstanceRef[];
  next: number | null;
}

/** One SOP Instance UID can be stored twice. This is the copy that matters most. */
const WORST_COPY = `id = (SELECT id FROM results AS copy WHERE copy.sop_uid = results.sop_uid
  ORDER BY deleted_at IS NOT NULL, instr('fail error warn pass no_matrix', verdict), acknowledged_at IS NOT NULL, id DESC LIMIT 1)`;

/** A page ends early once its reports are this large. */
const PAGE_BYTES = 8 * MIB;

function iso(time: number): string {
  return new Date(time).toISOString();
}

/** Reads results for people: filtered, newest first. */
export class Search {
  constructor(
    private readonly db: Database,
    private readonly history: History,
  ) {}

  /** The ids below `before` that match. Lists show one copy of an instance; actions take all. */
  ids(
    filter: Filter,
    copies: "worst" | "all",
    limit: number,
    before = Number.MAX_SAFE_INTEGER,
  ): number[] {
    const { sql, values } = queryFor(this.db, filter, before);
    const select = `SELECT id FROM ${sql} ${copies === "worst" ? `AND ${WORST_COPY}` : ""}
      ORDER BY id DESC LIMIT ?`;
    return this.db.all<{ id: number }>(select, ...values, limit).map((row) => row.id);
  }

  page(filter: Filter, limit: number, cursor?: number): ResultPage {
    const ids = this.ids(filter, "worst", limit + 1, cursor);
    const results: Result[] = [];
    const refs: InstanceRef[] = [];
    let bytes = 0;
    for (const id of ids.slice(0, limit)) {
      const row = this.db.get<Row>(
        `SELECT key, origin, checked_at, acknowledged_at, deleted_at, ref, report
         FROM results JOIN reports ON result_id = id WHERE id = ?`,
        id,
      );
      if (!row || bytes > PAGE_BYTES) break;
      bytes += row.report.length;
      results.push(this.toResult(row));
      refs.push(JSON.parse(row.ref) as InstanceRef);
    }
    return {
      results,
      refs,
      next: ids.length > results.length ? (ids[results.length - 1] ?? null) : null,
    };
  }

  bySopInstanceUid(sopInstanceUid: string): Result | undefined {
    return this.page({ sopInstanceUid }, 1).results[0];
  }

  private toResult(row: Row): Result {
    const report = JSON.parse(row.report) as Report;
    const troubled = report.verdict !== "pass" && report.verdict !== "no_matrix";
    const history = this.history.of(row.key);
    const notes = history
      .filter(({ event }) => event === "acknowledged")
      .map(
        ({ at, originalAt = at, note = "", by = null, bySource = null, byVerified = false }) => ({
          at: originalAt,
          note,
          by,
          bySource,
          byVerified,
        }),
      );
    return {
      ...report,
      origin: row.origin,
      firstSeenAt: history[0]?.at ?? iso(row.checked_at),
      checkedAt: iso(row.checked_at),
      open: troubled && row.acknowledged_at === null && row.deleted_at === null,
      acknowledgement: row.acknowledged_at === null ? null : (notes.pop() ?? null),
      earlierAcknowledgements: notes,
      deletedAt: row.deleted_at === null ? null : iso(row.deleted_at),
      history,
    };
  }
}
