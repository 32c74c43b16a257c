// Finds results by a filter, for the page and the API.
import type { Origin } from "../archive/feed";
import { MIB } from "../dicom/limits";
import type { Report, Verdict } from "../report/report";
import type { Database, SqlValue } from "./database";
import type { History, HistoryEntry } from "./history";
import { OPEN } from "./results";

export interface Filter {
  verdict?: Verdict;
  rule?: string;
  manufacturer?: string;
  model?: string;
  softwareVersion?: string;
  /** A study, series or SOP Instance UID. */
  uid?: string;
  sopInstanceUid?: string;
  origin?: Origin;
  state?: "open" | "acknowledged" | "deleted";
  /** Times of checking: from, and before. */
  since?: number;
  until?: number;
}

export interface Acknowledgement {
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
  /** Earlier notes, and those on an earlier failure of this instance. Oldest first. */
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
  report: string;
}

const STATES = {
  open: `${OPEN} AND verdict != 'no_matrix'`,
  acknowledged: "acknowledged_at IS NOT NULL",
  deleted: "deleted_at IS NOT NULL",
};

const CONDITIONS = {
  verdict: "verdict = ?",
  rule: "rule = ?",
  manufacturer: "manufacturer = ?",
  model: "model = ?",
  softwareVersion: "software_version = ?",
  uid: `id IN (SELECT id FROM results WHERE sop_uid = ? UNION SELECT id FROM results WHERE series_uid = ?
    UNION SELECT id FROM results WHERE study_uid = ?)`,
  sopInstanceUid: "sop_uid = ?",
  origin: "origin = ?",
  // The plus keeps SQLite walking in id order, so that a page stops at its limit.
  since: "+checked_at >= ?",
  until: "+checked_at < ?",
} satisfies Record<Exclude<keyof Filter, "state">, string>;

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
    const byUid = filter.uid !== undefined || filter.sopInstanceUid !== undefined;
    const id = filter.rule && !byUid ? "result_id" : "id";
    const conditions = [`${id} < ?`];
    const values: SqlValue[] = [before];
    for (const [name, condition] of Object.entries(CONDITIONS)) {
      const value = filter[name as keyof Filter];
      if (value === undefined) continue;
      // A UID narrows the search more than any other index could.
      conditions.push(byUid && /^(verdict|manufacturer)$/.test(name) ? `+${condition}` : condition);
      values.push(...Array.from(condition.matchAll(/\?/g), () => value));
    }
    if (filter.state) conditions.push(STATES[filter.state]);
    if (copies === "worst") conditions.push(WORST_COPY);
    let tables = "results";
    if (filter.rule) {
      tables = byUid
        ? "results CROSS JOIN result_rules ON result_id = id"
        : "result_rules CROSS JOIN results ON id = result_id";
    }
    const sql = `SELECT id FROM ${tables} WHERE ${conditions.join(" AND ")} ORDER BY ${id} DESC LIMIT ?`;
    return this.db.all<{ id: number }>(sql, ...values, limit).map((row) => row.id);
  }

  page(filter: Filter, limit: number, cursor?: number): { results: Result[]; next: number | null } {
    const ids = this.ids(filter, "worst", limit + 1, cursor);
    const results: Result[] = [];
    let bytes = 0;
    for (const id of ids.slice(0, limit)) {
      const row = this.db.get<Row>(
        `SELECT key, origin, checked_at, acknowledged_at, deleted_at, report
         FROM results JOIN reports ON result_id = id WHERE id = ?`,
        id,
      );
      if (!row || bytes > PAGE_BYTES) break;
      bytes += row.report.length;
      results.push(this.toResult(row));
    }
    return {
      results,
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
      .map(({ at, note = "" }) => ({ at, note }));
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
